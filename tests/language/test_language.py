"""Each construct means what it says, and takes no more binaries and auxiliaries than it needs."""

from copy import deepcopy

import cvxpy as cp
import numpy as np
import pytest
from language.oracle import allows, by_scip, sizes, successors
from scipy.linalg import expm

from benders import (
    Controller,
    Model,
    all_of,
    any_of,
    at_most,
    complementary,
    exactly_one,
    iff,
    implies,
    negate,
    outside,
    piecewise,
    riccati,
    where,
)


@pytest.fixture
def m():
    return Model()


def plane(m):
    x = m.state("x", 2, bounds=(-4, 6))
    m.next(x, x)
    return x


def solve(m, x0, theta=None, *, horizon=1, **options):
    return Controller(m.compile(horizon, **options), gap=1e-9).solve(x0, theta)


@pytest.mark.parametrize(
    ("rule", "auxiliaries", "binaries"),
    [
        (lambda x, b: implies(b[0], x[0] <= 1), 0, 0),
        (lambda x, b: implies(x[0] >= 1, b[0]), 0, 0),
        (lambda x, b: implies(b, x <= 1), 0, 0),
        (lambda x, b: iff(b[0], x[0] >= 1), 0, 0),
        (lambda x, b: implies(all_of(b), x == 0), 0, 0),
        (lambda x, b: [exactly_one(b), any_of(b), at_most(1, b[0], negate(b[1]))], 0, 0),
        (lambda x, b: implies(x[0] >= 1, x[1] <= 0), 0, 1),
        (lambda x, b: exactly_one(x[0] >= 1, x[1] <= 0), 0, 1),
        (lambda x, b: outside(x <= 1, x >= 0), 0, 3),
        (lambda x, b: implies(x[0] <= 7, x[1] <= 0), 0, 0),
        (lambda x, b: complementary(x, 1 - x), 0, 2),
        (lambda x, b: b[0] * x[0] <= 1, 0, 0),
        (lambda x, b: where(x[0] >= 0, x[1], -x[1]) <= 1, 0, 1),
        (lambda x, b: [cp.abs(x) <= 1, cp.norm1(x) <= 3, cp.norm_inf(x - b) <= 2, cp.min(x) >= -1], 0, 0),
        (lambda x, b: [implies(x[0] >= 1, x[1] <= k) for k in range(3)], 0, 1),
        (lambda x, b: [implies(2 * x[0] >= 2, x[1] <= 0), where(x[0] >= 1, 1, 2) <= x[1]], 0, 1),
        (lambda x, b: [iff(b, x >= 1), where(x[1] >= 1, 1, 2) <= x[0]], 0, 0),
        (lambda x, b: [iff(b[0], x[0] >= 1), where(x[0] >= 1, 1, 2) <= x[1]], 0, 0),
    ],
)
def test_a_rule_takes_only_what_it_needs(m, rule, auxiliaries, binaries):
    m.require(rule(plane(m), m.input("b", 2, binary=True)))
    assert sizes(m.compile(3)) == (auxiliaries, binaries + 2)


@pytest.mark.parametrize(
    ("value", "auxiliaries", "binaries"),
    [
        (lambda x, g: where(x[0] >= 0, x + 1, x), 0, 1),
        (lambda x, g: where(x[0] >= 0, x, x), 0, 0),
        (lambda x, g: where(x[0] >= 0, [x[0], 2 * x[1]], x), 1, 1),
        (lambda x, g: where(x[0] >= 0, np.array([[1, 2], [2, 4]]) @ x, 0), 1, 1),
        (lambda x, g: where(x[0] >= 0, x, 0) + where(negate(x[0] >= 0), x, -x), 2, 1),
        (lambda x, g: g * x, 2, 0),
        (lambda x, g: where(g == 2, x, 0), 2, 0),
        (lambda x, g: piecewise((g == 1, x), (g == 2, -x), (g == 3, 0)), 2, 0),
        (lambda x, g: piecewise((x[0] <= 0, x), (all_of(x[0] >= 0, x[0] <= 1), -x), (x[0] >= 1, 0)), 2, 2),
        (lambda x, g: piecewise((x[0] <= 0, x), (x[0] <= 1, -x), otherwise=0), 2, 2),
    ],
)
def test_dynamics_take_only_what_they_need(m, value, auxiliaries, binaries):
    x = m.state("x", 2, bounds=(-4, 6))
    m.next(x, value(x, m.input("gear", values=[1, 2, 3])))
    assert sizes(m.compile(3)) == (auxiliaries, binaries + 2)


def test_big_m_is_the_least_that_the_bounds_allow_and_needs_one_side(m):
    x, b, p = m.state("x", bounds=(None, 10)), m.input("b", binary=True), m.parameter("p", bounds=(1, None))
    m.next(x, x)
    m.require(implies(b, 2 * x <= p), name="rule")
    stage = m.compile(2)._data.stage
    assert stage.labels == ("bounds of x", "rule")
    assert stage.rows[1].tolist() == [2, 19, -1, -19]


def test_a_condition_tightens_the_bounds_of_what_it_switches(m):
    x = m.state("x", bounds=(-4, 6))
    m.next(x, where(x >= 0, x, 0))
    rows = m.compile(1)._data.stage.rows.tolist()
    assert [0, -1, 0, 0] in rows  # z >= 0 and z >= x in either mode: the convex hull
    assert [1, -1, 0, 0] in rows


def test_a_rule_on_states_spares_the_measurement_but_bounds_do_not(m):
    x, u = m.state("x", bounds=(-5, 5)), m.input("u")
    m.next(x, x + u)
    m.require(x <= 1)
    m.require(x <= -1, terminal=True)
    m.minimize((x - 3) ** 2 + 1e-6 * u**2)
    controller = Controller(m.compile(3), gap=1e-9)
    np.testing.assert_allclose(controller.solve({"x": 2})["x"], [2, 1, 1, -1], atol=1e-6)
    assert controller.solve({"x": 5.1}).status == "infeasible"


def test_terminal_bounds_can_be_left_out(m):
    x = m.state("x", bounds=(-5, 5))
    m.next(x, x + 1)
    assert solve(m, [4.5]).status == "infeasible"
    assert solve(m, [4.5], terminal_bounds=False)["x"][-1] == 5.5


def test_an_obstacle_holds_at_the_terminal_stage(m):
    x, u = m.state("x", 2, bounds=(-5, 5)), m.input("u", 2)
    m.next(x, u)
    m.require(outside(x >= -1, x <= [2, 0.5], margin=0.1))
    m.minimize(terminal=cp.sum_squares(x))
    np.testing.assert_allclose(solve(m, [0, 0])["x"][1], [0, 0.6], atol=1e-6)


def test_a_margin_keeps_plans_out_of_the_gap_and_sends_measurements_to_the_nearer_side(m):
    flow, alarm = m.state("flow", bounds=(0, 5)), m.input("alarm", binary=True)
    m.next(flow, flow)
    m.require(iff(alarm, flow <= 0, margin=0.1))
    problem = m.compile(2)
    for value, later, first in [(0, [1], [1]), (0.02, [], [1]), (0.08, [], [0]), (0.1, [0], [0])]:
        assert [a for a in (0, 1) if allows(problem, flow=value, alarm=a)] == later
        assert [a for a in (0, 1) if allows(problem, flow=value, alarm=a, start=True)] == first


def test_an_equation_is_a_premise_with_a_margin(m):
    u, b = m.input("u", bounds=(-1, 1)), m.input("b", binary=True)
    plane(m)
    m.require(implies(u == 0, b, margin=0.1))
    problem = m.compile(1)
    assert [allows(problem, u=value, b=0) for value in (-0.1, -0.05, 0, 0.05, 0.1)] == [True, False, False, False, True]


def test_cvxpy_logic_and_python_truth_values_are_conditions(m):
    a, b = m.input("a", binary=True), m.input("b", binary=True)
    x = m.state("x")
    m.next(x, (a & b) + 2 * (a ^ b) + where(True, 0, 9))
    m.require(a | ~b)
    problem = m.compile(1)
    found = [successors(problem, x=0, a=i, b=j) for i, j in [(0, 0), (1, 0), (1, 1), (0, 1)]]
    assert [f and (f[0].item(), f[1].item()) for f in found] == [(0, 0), (2, 2), (1, 1), None]


def test_listed_and_semicontinuous_inputs(m):
    x = m.state("x", 3)
    gear, free = m.input("gear", values=[4, -2.5, 1]), m.input("free", bounds=(2, 3), semicontinuous=True)
    on = m.input("on", binary=True)
    m.next(x, [gear, free, m.input("tied", bounds=(-3, -2), semicontinuous=on)])
    target = m.parameter("target", 3)
    m.minimize(terminal=cp.sum_squares(x - target))
    for wanted, nearest in [
        ([0, 0.9, -0.9], [1, 0, 0]),
        ([-1, 1.1, -1.1], [-2.5, 2, -2]),
        ([3, 9, -2.5], [4, 3, -2.5]),
    ]:
        plan = solve(m, np.zeros(3), {"target": wanted})
        np.testing.assert_allclose([plan[name][0] for name in ("gear", "free", "tied")], nearest, atol=1e-6)
        assert plan["on"][0] == (nearest[2] != 0)


def test_a_binary_state_latches(m):
    x, tripped = m.state("x", bounds=(0, 9)), m.state("tripped", binary=True)
    m.next(x, 5 - x)
    m.next(tripped, any_of(tripped, x >= 3))
    np.testing.assert_allclose(solve(m, {"x": 1, "tripped": 0}, horizon=4)["tripped"], [0, 0, 1, 1, 1], atol=1e-6)
    with pytest.raises(ValueError, match="whole number"):
        solve(m, {"x": 1, "tripped": 0.5})


def test_a_binary_parameter_switches_a_gain(m):
    x, fault = m.state("x", bounds=(-9, 9)), m.parameter("fault", binary=True, preview=True)
    m.next(x, x + fault * x)
    np.testing.assert_allclose(solve(m, [1], {"fault": [1, 0, 1]}, horizon=3)["x"], [1, 2, 2, 4], atol=1e-6)


@pytest.mark.parametrize(
    "cost",
    [
        lambda u, r: cp.sum_squares(u - r) + cp.norm1(u) + 2 * cp.norm_inf(u - 1),
        lambda u, r: cp.quad_form(u - r, np.array([[2, 1, 0], [1, 2, 0], [0, 0, 0]])) + cp.sum(cp.abs(u + r)),
        lambda u, r: r @ u + cp.sum(cp.maximum(u, -2 * u, 0.3)) + cp.norm(u) ** 2 / 4,
        lambda u, r: cp.sum_squares(cp.pos(u - r)) + cp.sum(cp.neg(u - 1)) + cp.square(cp.norm1(u)) / 9,
        lambda u, r: cp.max(cp.abs(u - r)) - cp.min(u) - cp.minimum(u[0], 0.1) + cp.abs(cp.abs(u[1])),
        lambda u, r: cp.sum(cp.norm1(cp.vstack([u - r, cp.cumsum(u)]), axis=0)) + cp.max(cp.vstack([u, -r]), axis=1)[0],
        lambda u, r: cp.sum_squares(cp.diff(u)) + cp.sum_squares(cp.multiply([1, 2, 3], u)[[2, 0]] / 2 - r[::2]),
    ],
)
def test_convex_costs_and_constraints_agree_with_cvxpy(m, cost):
    def rules(u):
        return [cp.norm1(cp.hstack([u, u[:2] - 0.1, u[0] + u[2]])) <= 2, cp.maximum(u[0], u[1] + 1) <= 0.8]

    plane(m)
    u, r = m.input("u", 3, bounds=(-2, 2)), np.array([1.5, -0.7, 0.4])
    m.require(rules(u))
    m.minimize(cost(u, m.parameter("r", 3)))
    v = cp.Variable(3)
    expected = cp.Problem(cp.Minimize(cost(v, r)), [*rules(v), v >= -2, v <= 2]).solve(solver="CLARABEL")
    assert solve(m, [0, 0], {"r": r}).cost == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    "cost",
    [
        lambda u, b, p: u**2 + u * b + 3 * b**2 - u,
        lambda u, b, p: (u - 1) ** 2 - 4 * b * u + p * b,
        lambda u, b, p: (u + 1) ** 2 + p * b * u + 0.1 * b,
        lambda u, b, p: (b * u - p) ** 2 + 0.5 * u**2,
        lambda u, b, p: u**2 + u * p + p**2 - 2 * b**2 + (u - b) ** 2,
    ],
)
def test_costs_with_binaries_agree_with_a_grid(m, cost):
    plane(m)
    m.minimize(cost(m.input("u", bounds=(-2, 2)), m.input("b", binary=True), m.parameter("p", bounds=(-3, 3))))
    problem, grid = m.compile(1), np.linspace(-2, 2, 4001)
    controller = Controller(problem, gap=1e-9)
    for p in (-2.0, 0.3, 2.5):
        expected = min(cost(grid, b, p).min() for b in (0, 1))
        assert controller.solve([0, 0], {"p": p}).cost == pytest.approx(expected, abs=1e-5)
    assert by_scip(problem, {"x": [0, 0], "p": p}) == pytest.approx(expected, abs=1e-4)


def test_a_price_may_weigh_an_absolute_value(m):
    plane(m)
    u = m.input("u")
    m.minimize(m.parameter("price", bounds=(0, 9), preview=True) * cp.abs(u) + (u - 1) ** 2)
    np.testing.assert_allclose(solve(m, [0, 0], {"price": [0, 1, 5]}, horizon=3)["u"], [1, 0.5, 0], atol=1e-6)


@pytest.mark.parametrize(
    ("rule", "violation"),
    [
        (lambda x: x <= 1, 2 + 1),
        (lambda x: x == [4, 2], 1),
        (lambda x: cp.norm_inf(x) <= 1, 2),
        (lambda x: x[0] <= -5, 8),
        (lambda x: outside(x >= 0, x <= [5, 2.5]), 0.5),
        (lambda x: implies(x[0] >= 2.9, x[1] <= -5), 7),
        (lambda x: implies(x[0] >= -3, False), 1),
        (lambda x: iff(x[0] >= 0, x[1] >= 5), 1),
        (lambda x: iff(x[0] >= 0, x[1] >= 0), 0),
    ],
)
def test_a_soft_rule_costs_its_weight_for_each_unit_and_stage(m, rule, violation):
    m.require(rule(plane(m)), soft=10)
    assert solve(m, [3, 2], horizon=2).cost == pytest.approx(2 * 10 * violation)


def test_soft_logic_keeps_its_binaries_exact(m):
    x, gear, b = plane(m), m.input("gear", values=[1, 2, 3]), m.input("b", binary=True)
    m.require(gear == 2, negate(b))
    m.require(implies(gear == 2, x[0] <= -2), soft=10)
    m.require(implies(gear == 2, b), soft=1)
    assert sizes(m.compile(1)) == (2, 3)
    assert solve(m, [3, 2]).cost == pytest.approx(51)


def test_a_convex_cost_needs_no_bounds_and_no_auxiliary(m):
    plane(m)
    u, b = m.input("u"), m.input("b", binary=True)
    m.minimize(u**2 + u * b + b**2)
    assert sizes(m.compile(1)) == (1, 1)


def test_zero_order_hold_is_exact_in_each_mode(m):
    A = {1: np.array([[0, 1], [-9, -0.5]]), 0: np.array([[0, 1], [0, 0.0]])}
    x, u = m.state("x", 2, bounds=(-9, 9)), m.input("u", bounds=(-1, 1))
    m.derivative(x, where(x[0] >= 0, A[1] @ x, A[0] @ x - [0, 2]) + np.array([0, 1]) * u)
    exact, euler = m.compile(2, dt=0.3), m.compile(2, dt=0.3, method="euler")
    for x0, mode, push in [([1.0, 2.0], 1, 0.5), ([-1.0, 2.0], 0, -1.5)]:
        flow = np.block([[A[mode], np.array([[0], [push]])], [np.zeros((1, 3))]])
        np.testing.assert_allclose(successors(exact, x=x0, u=0.5), [(expm(0.3 * flow) @ [*x0, 1])[:2]] * 2, atol=1e-6)
        np.testing.assert_allclose(euler.step(x0, [0.5]), x0 + 0.3 * (flow @ [*x0, 1])[:2])


def test_riccati_makes_the_horizon_irrelevant(m):
    A, B = np.array([[1, 0.1], [0.2, 1]]), np.array([0, 0.1])
    x, u, P = m.state("x", 2), m.input("u"), riccati(A, B, 1, 0.5)
    m.next(x, A @ x + B * u)
    m.minimize(cp.sum_squares(x) + 0.5 * u**2, terminal=cp.quad_form(x, P))
    assert [solve(m, [1, 0], horizon=N).cost for N in (1, 7)] == pytest.approx([P[0, 0]] * 2)


def test_compiling_is_the_same_work_at_any_horizon(m):
    x = plane(m)
    m.require(outside(x <= 1, x >= 0))
    short, long = m.compile(3)._data, m.compile(3000)._data
    assert np.array_equal(short.stage.rows, long.stage.rows)
    assert np.array_equal(short.terminal.rows, long.terminal.rows)


def test_a_copy_is_a_variant_over_the_same_variables(m):
    x = plane(m)
    variant = deepcopy(m)
    variant.require(x <= 0)
    assert [solve(model, [1, 1]).status for model in (m, variant)] == ["optimal", "infeasible"]


def test_summaries_give_names_and_sizes(m):
    x = plane(m)
    m.require(implies(m.input("gear", values=[1, 2, 3]) == 2, x[0] <= 1), name="slow in second", soft=5)
    for words in ("2 states, 1 input, 1 rule", "x[2]", "-4 to 6", "one of 1, 2, 3", "slow in second", "soft, 5"):
        assert words in str(m)
    for words in ("4 stages of 0.5 s", "1 continuous, 2 binaries", "8 binaries", "gear", "slow in second"):
        assert words in str(m.compile(4, dt=0.5))
