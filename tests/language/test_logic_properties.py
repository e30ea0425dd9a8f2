"""A point satisfies the compiled rows exactly when a direct evaluation says so."""

from itertools import product

import cvxpy as cp
import numpy as np
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from language.oracle import allows, successors

from benders import Model, ModelError, all_of, any_of, at_most, exactly_one, iff, implies, negate, piecewise, where

LEVELS = [-1.0, 0.5, 2.0]
# No two faces are the same condition, and each cuts through the bounds. Points often lie on them.
NORMALS = [(1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0), (1, 1, 0), (-1, 2, 0), (1, 0, -1), (0, -1, 1)]
faces = st.tuples(st.just("face"), st.sampled_from(NORMALS), st.integers(-1, 1))
discrete = st.one_of(
    st.tuples(st.just("bit"), st.integers(0, 2)),
    st.tuples(st.just("flag")),
    st.tuples(st.sampled_from(["level<=", "level=="]), st.sampled_from([*LEVELS, 0.0])),
    st.tuples(st.sampled_from(["sum<=", "sum=="]), st.sampled_from([0.0, 0.5, 1.5, 2.0])),
)
points = st.fixed_dictionaries(
    {
        "x": st.tuples(*[st.sampled_from([-3, -1, -0.5, 0, 0.5, 1, 2.5, 4])] * 2),
        "p": st.sampled_from([-2, 0, 0.5, 2]),
        "b": st.tuples(*[st.integers(0, 1)] * 3),
        "flag": st.integers(0, 1),
        "level": st.sampled_from(LEVELS),
    }
)


def formulas(atoms):
    def grow(parts):
        several = st.lists(parts, min_size=2, max_size=4)
        return st.one_of(
            st.tuples(st.just("negate"), parts),
            st.tuples(st.sampled_from(["implies", "iff"]), parts, parts),
            st.tuples(st.sampled_from(["all_of", "any_of", "exactly_one"]), several).map(lambda t: (t[0], *t[1])),
            st.tuples(st.integers(0, 2), several).map(lambda t: ("at_most", t[0], *t[1])),
        )

    return st.recursive(atoms, grow, max_leaves=7)


@st.composite
def some_formulas(draw, least, most):
    """Formulas from a few atoms and one compound, so that they share parts."""
    atoms = st.sampled_from(draw(st.lists(faces, min_size=1, max_size=4)) + draw(st.lists(discrete, max_size=3)))
    return draw(st.lists(formulas(atoms | st.just(draw(formulas(atoms)))), min_size=least, max_size=most))


def new_model():
    m = Model()
    v = {
        "x": m.state("x", 2, bounds=(-3, 4)),
        "flag": m.state("flag", binary=True),
        "b": m.input("b", 3, binary=True),
        "level": m.input("level", values=LEVELS),
        "p": m.parameter("p", bounds=(-2, 2)),
    }
    m.next(v["flag"], v["b"][0])
    return m, v


def compiled(m):
    try:
        return m.compile(2)
    except ModelError as error:
        assume("holds only on a boundary" not in str(error))  # two faces made an equation
        raise


def excess(face, v):
    return face[1][0] * v["x"][0] + face[1][1] * v["x"][1] + face[1][2] * v["p"] - face[2]


def atom(formula, v):
    """The same text serves cvxpy variables and numbers."""
    total = v["b"][0] - v["b"][1] + v["level"] + v["flag"]
    match formula:
        case ("bit", i):
            return v["b"][i]
        case ("flag",):
            return v["flag"]
        case (kind, value):
            left = v["level"] if kind.startswith("level") else total
            return left <= value if kind.endswith("<=") else left == value


def declare(formula, v):
    word, *parts = formula
    if word == "face":
        return excess(formula, v) <= 0
    if word == "at_most":
        return at_most(parts[0], *(declare(part, v) for part in parts[1:]))
    words = {f.__name__: f for f in (negate, implies, iff, all_of, any_of, exactly_one)}
    return words[word](*(declare(part, v) for part in parts)) if word in words else atom(formula, v)


def evaluate(formula, point, truths):
    word, *parts = formula
    if word == "face":
        return truths[formula]
    if word == "at_most":
        return sum(evaluate(part, point, truths) for part in parts[1:]) <= parts[0]
    words = {
        "negate": lambda t: not t[0],
        "implies": lambda t: t[1] or not t[0],
        "iff": lambda t: t[0] == t[1],
        "all_of": all,
        "any_of": any,
        "exactly_one": lambda t: sum(t) == 1,
    }
    if word in words:
        return words[word]([evaluate(part, point, truths) for part in parts])
    return bool(atom(formula, point))


def readings(formulas, point):
    """Every way to give the faces their truth values: one on its boundary may have either."""

    def find(formula):
        return [formula] if formula[0] == "face" else [f for p in formula if isinstance(p, tuple) for f in find(p)]

    found = sorted({face for formula in formulas for face in find(formula)})
    allowed = [[True, False] if excess(face, point) == 0 else [excess(face, point) < 0] for face in found]
    return [dict(zip(found, truths, strict=True)) for truths in product(*allowed)]


@settings(max_examples=2 * settings().max_examples)
@given(some_formulas(1, 2), st.lists(points, min_size=6, max_size=6))
def test_rows_agree_with_the_formula(rules, samples):
    m, v = new_model()
    m.next(v["x"], v["x"])
    for rule in rules:
        m.require(all_of(declare(rule, v)))  # a bare comparison would be a plain row, with no truth value to share
    problem = compiled(m)
    for point in samples:
        expected = any(all(evaluate(rule, point, truths) for rule in rules) for truths in readings(rules, point))
        assert allows(problem, **point) == expected


affine_maps = st.lists(st.integers(-2, 2), min_size=8, max_size=8).map(lambda c: np.reshape(c, (2, 4)) / 2)


def image(M, v):
    return M[:, :2] @ v["x"] + M[:, 2] * v["level"] + M[:, 3]


def check_map(problem, point, expected):
    """The rows allow the expected successors and nothing beyond them, and `step` gives one of them."""
    found = successors(problem, **point)
    assert (found is None) == (not expected)
    if expected:
        np.testing.assert_allclose(found[0][:2], np.min(expected, axis=0), atol=1e-4)
        np.testing.assert_allclose(found[1][:2], np.max(expected, axis=0), atol=1e-4)
        x, inputs = ({name: point[name] for name in names} for names in (("x", "flag"), ("b", "level")))
        stepped = problem.step(x, inputs, {"p": point["p"]})["x"]
        assert min(np.abs(stepped - y).max() for y in expected) <= 1e-6


@given(some_formulas(1, 3), st.lists(affine_maps, min_size=4, max_size=4), st.lists(points, min_size=3, max_size=3))
def test_nested_where_agrees_with_if_and_else(conditions, maps, samples):
    m, v = new_model()
    value = image(maps[-1], v)
    for condition, M in reversed(list(zip(conditions, maps, strict=False))):
        value = where(declare(condition, v), image(M, v), value)
    m.next(v["x"], value)
    problem = compiled(m)
    for point in samples:
        taken = [
            next((i for i, condition in enumerate(conditions) if evaluate(condition, point, truths)), -1)
            for truths in readings(conditions, point)
        ]
        check_map(problem, point, [image(maps[i], point) for i in taken])


polytopes = st.lists(faces | discrete, min_size=1, max_size=3, unique_by=lambda a: str(np.abs(a[1:2]))).map(
    lambda parts: ("all_of", *parts)
)


@given(
    st.lists(polytopes, min_size=2, max_size=3),
    st.lists(affine_maps, min_size=4, max_size=4),
    st.booleans(),
    st.lists(points, min_size=3, max_size=3),
)
def test_piecewise_takes_the_first_region_that_holds(regions, maps, otherwise, samples):
    m, v = new_model()
    regions = [*regions, ("all_of", ("face", (1, 1, 0), -1))]
    pieces = [(declare(region, v), image(M, v)) for region, M in zip(regions, maps, strict=False)]
    m.next(v["x"], piecewise(*pieces, otherwise=np.array([7.0, -7.0]) if otherwise else None))
    problem = compiled(m)
    for point in samples:
        point = point | {"x": np.multiply(point["x"], [0.93, 0.81]) + 0.013}  # off every boundary
        (truths,) = readings(regions, point)
        expected = [image(M, point) for r, M in zip(regions, maps, strict=False) if evaluate(r, point, truths)]
        check_map(problem, point, [*expected, *[np.array([7.0, -7.0])] * otherwise][:1])


@given(affine_maps, affine_maps, st.lists(points, min_size=3, max_size=3))
def test_products_with_discrete_variables(M, K, samples):
    def value(v, multiply):
        return v["level"] * image(M, v) + v["b"][0] * v["flag"] * image(K, v) + multiply(v["b"][1:], v["x"] + v["p"])

    m, v = new_model()
    m.next(v["x"], value(v, cp.multiply))
    problem = compiled(m)
    for point in samples:
        check_map(problem, point, [value({name: np.array(entry) for name, entry in point.items()}, np.multiply)])
