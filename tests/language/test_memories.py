"""`previous` and the switching rules, within a plan and from one solve to the next."""

from itertools import groupby, product

import cvxpy as cp
import numpy as np
import pytest

from benders import Controller, Model


def obeys(history, min_on=1, min_off=1, max_starts=None, window=None, initial=0):
    history = [initial] * 9 + list(history)
    runs = [(value, len(list(run))) for value, run in groupby(history)][:-1]
    starts = np.diff(history) > 0
    capped = window is None or np.convolve(starts, np.ones(window)).max() <= max_starts
    return capped and all(length >= (min_on if value else min_off) for value, length in runs)


@pytest.mark.parametrize(
    "rules",
    [
        {"min_on": 3},
        {"min_on": 2, "min_off": 4, "initial": 1},
        {"max_starts": 1, "window": 5},
        {"min_on": 2, "max_starts": 2, "window": 8},
    ],
)
def test_each_plan_is_the_best_that_continues_what_was_applied(rules):
    m = Model()
    x, on, price = m.state("x"), m.input("on", binary=True), m.parameter("price", preview=True)
    m.next(x, x)
    m.switching(on, **rules)
    m.minimize(price * on)
    controller, applied = Controller(m.compile(5), gap=1e-9), []
    for prices in np.random.default_rng(0).normal(size=(25, 5)):
        plan = controller.solve({"x": 0}, {"price": prices})
        best = min(prices @ future for future in product((0, 1), repeat=5) if obeys([*applied, *future], **rules))
        assert plan.cost == pytest.approx(best, abs=1e-6)
        applied.append(int(plan["on"][0]))
    assert obeys(applied, **rules)
    assert 0 < sum(applied) < len(applied)


def test_each_binary_of_a_vector_has_its_own_history():
    m = Model()
    x, on, wish = m.state("x"), m.input("on", 2, binary=True), m.parameter("wish", 2)
    m.next(x, x)
    m.switching(on, min_on=2, max_starts=1, window=4)
    m.minimize(cp.sum_squares(on - wish))
    controller = Controller(m.compile(1))
    wishes = [(1, 0), (0, 1), (0, 0), (1, 0), (1, 1)]
    applied = [controller.solve([0], {"wish": wish})["on"][0].tolist() for wish in wishes]
    assert applied == [[1, 0], [1, 1], [0, 1], [0, 0], [1, 0]]


def test_a_rate_limit_holds_across_solves_and_in_step():
    m = Model()
    x, u = m.state("x"), m.input("u", bounds=(-1, 1))
    m.next(x, x + m.previous(u, 2))
    m.require(cp.abs(u - m.previous(u, initial=0.1)) <= 0.25)
    m.minimize((u - 1) ** 2)
    problem = m.compile(3)
    controller, state, applied = Controller(problem, gap=1e-9), {"x": 0}, []
    for _ in range(5):
        applied.append(controller.solve({"x": state["x"]})["u"][0])
        state = problem.step(state, {"u": applied[-1]})
    np.testing.assert_allclose(applied, [0.35, 0.6, 0.85, 1, 1], atol=1e-6)
    assert state["x"] == pytest.approx(0.1 + 0.35 + 0.6 + 0.85)


def test_equal_expressions_share_a_memory_and_different_ones_do_not():
    m = Model()
    u = m.input("u", 2)
    assert m.previous(2 * u[0]) is m.previous(2 * u[0])
    assert len({m.previous(value).id for value in (u[0], u[1], 2 * u[0], 2.0001 * u[0], u[[0, 1]], u[[1, 0]])}) == 6


def test_a_long_delay_compiles():
    m = Model()
    m.next(m.state("x"), m.previous(m.input("u", bounds=(1, 2)), 400))
    assert m.compile(1).step({"x": 0}, {"u": 2})["x"] == 1
