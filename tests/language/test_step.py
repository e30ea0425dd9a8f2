"""`problem.step`, against the equations written out."""

import cvxpy as cp
import numpy as np
import pytest

from benders import MLD, InputError, Model, Problem, complementary, iff, where
from benders.models import cartpole, rotation


@pytest.mark.parametrize("x", [(3, -4), (-3, 4), (1e-4, 10.5), (-1e-4, -10.5), (10.3, 1), (-10.3, 10.2)])
def test_a_piecewise_map_is_followed_beyond_its_bounds(x):
    expected = rotation.turn(np.sign(x[0]) * np.pi / 3) @ x + [0, 1.2]
    np.testing.assert_allclose(rotation.problem().step({"x": x}, {"u": 1.2})["x"], expected, atol=1e-12)


@pytest.mark.parametrize("x", [(0, 0.1, 1, 0), (0.3, -0.2, 0, 1), (-0.3, 0.3, 0, 0), (0.65, -0.6, 0, 0)])
def test_contact_forces_are_solved_for(x):
    tip = x[0] - cartpole.LENGTH * x[1]
    contact = cartpole.STIFFNESS * np.maximum([tip - 0.35, -tip - 0.4], 0)
    expected = x + cartpole.DT * (cartpole.A @ x + cartpole.B @ [2, *contact])
    np.testing.assert_allclose(cartpole.problem().step(x, [2], [0.35, 0.4]), expected, atol=1e-12)


def test_a_broken_rule_does_not_bend_the_dynamics():
    m = Model()
    x, u = m.state("x", bounds=(-2, 9)), m.input("u", bounds=(-1, 1))
    pushed = where(x >= 1, 2 * x, where(u >= 0, x + u, -x))
    m.next(x, pushed)
    m.require(pushed + u <= 1, pushed >= -1)
    problem = m.compile(2)
    for x0, u0, expected in [(4, 0.5, 8), (9.2, -1, 18.4), (0.9, 1, 1.9), (-2.1, -0.5, 2.1)]:
        assert problem.step({"x": x0}, {"u": u0})["x"] == pytest.approx(expected, abs=1e-6)


def test_auxiliaries_follow_from_the_rules_unless_they_are_given():
    m = Model()
    x, f, hot = m.state("x", bounds=(-5, 5)), m.auxiliary("f", 2, bounds=(0, 20)), m.auxiliary("hot", binary=True)
    m.require(complementary(f, np.array([[2, 1], [1, 2]]) @ f - cp.hstack([x, 1])), iff(hot, x >= 1.5))
    m.next(x, cp.sum(f) + 3 * hot)
    problem = m.compile(2)
    assert [problem.step([x0], {})[0] for x0 in (-1, 1, 4)] == pytest.approx([0.5, 2 / 3, 5])
    assert problem.step([1], {"f": [1, 1]})[0] == pytest.approx(2)


def test_a_matrix_problem_finds_its_binaries():
    system = MLD(E=[[1]], F=[[1]], G=[[10]], H1=[[1], [-1]], H3=[[-5], [5]], h=[0, 5], H_theta=[[1], [-1]])
    problem = Problem(system, horizon=2)
    assert problem.step([2], [1], [0]) == [13]
    assert problem.step({"x": [2]}, {"u": [1]}, {"theta": [3]}) == {"x": [3]}
    assert problem.step([2], {"u": [1], "delta": [0]}, [0]) == [3]
    assert Problem(MLD(E=[[1]], G=[[10]]), horizon=1).step([1], [1]) == [11]


@pytest.mark.parametrize(
    ("x", "inputs", "message"),
    [
        ({"x": 0}, {}, "'gear' has no value"),
        ({"x": 0}, {"gear": 1, "gaer": 1}, "no input 'gaer'"),
        ({"x": 0}, {"gear": 1.5}, "one of 1, 2, 4"),
        ({"x": 0}, [1, 2], "shape"),
        ({"x": np.nan}, {"gear": 1}, "nan"),
    ],
)
def test_bad_input_is_named(x, inputs, message):
    m = Model()
    m.next(m.state("x"), m.input("gear", values=[1, 2, 4]))
    with pytest.raises(InputError, match=message):
        m.compile(1).step(x, inputs)
