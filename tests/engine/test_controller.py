"""The controller in a loop: bad input, interruptions, threads, limits and the fallback."""

import logging
import pickle
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from systems import machines, situations, wall

from benders import MLD, BackendError, Controller, InputError, ModelError, NoPlanError, Problem

X0, THETA, HOPELESS = [0.05, 0.9], [0.1], [-0.29, -3.0]


@pytest.fixture(scope="module")
def sketch():
    return wall()


@pytest.fixture(scope="module")
def optimum(sketch):
    return pytest.approx(sketch.optimum(X0, THETA), rel=2e-4)


@pytest.fixture(params=["native", "highs"])
def controller(request, sketch):
    return Controller(sketch.problem, master=request.param)


@pytest.mark.parametrize(
    ("x0", "theta", "options", "message"),
    [
        ([0.0], THETA, {}, r"x0 has shape \(1,\), but must have shape \(2,\)"),
        (np.zeros((2, 2)), THETA, {}, r"x0 has shape \(2, 2\)"),
        (np.array([0, np.nan]), THETA, {}, r"x0\[1\] is nan"),
        (X0, np.array([np.inf]), {}, r"theta\[0\] is inf"),
        ([0, 10**400], THETA, {}, "x0 must be real numbers"),
        (["0", "1"], THETA, {}, "x0 must be real numbers"),
        (np.array([1j, 0]), THETA, {}, "x0 must be real numbers"),
        (np.ma.array([0.0, 0.0], mask=[0, 1]), THETA, {}, "x0 must be real numbers"),
        (None, THETA, {}, "x0 is missing"),
        (X0, None, {}, "theta is missing"),
        ({"y": X0}, THETA, {}, "there is no state 'y'. The states are: x"),
        ({"x": np.array([0, np.nan])}, THETA, {}, r"x\[1\] is nan"),
        (X0, {}, {}, "the parameter 'theta' has no value"),
        (X0, THETA, {"time_limit": -1}, "time_limit is -1"),
        (X0, THETA, {"time_limit": np.nan}, "time_limit is nan"),
        (X0, THETA, {"max_iterations": 0}, "max_iterations is 0"),
        (X0, THETA, {"guess": np.zeros((3, 1))}, r"guess has shape \(3, 1\)"),
        (X0, THETA, {"guess": np.full((12, 1), 0.5)}, "guess holds 0.5"),
    ],
)
def test_bad_input_is_named_and_spoils_nothing(controller, optimum, x0, theta, options, message):
    controller.solve(X0, THETA)
    with pytest.raises(InputError, match=message):
        controller.solve(x0, theta, **options)
    assert len(controller.fallback().u) == 12
    assert controller.solve(X0, THETA).cost == optimum


@pytest.mark.parametrize(
    "x0",
    [tuple(X0), np.array([X0]).T, np.array([0.05, 7, 0.9])[::2], np.array(X0, ">f8"), np.float32(X0), {"x": X0}],
)
def test_a_state_may_come_in_any_usual_form(sketch, optimum, x0):
    plan = Controller(sketch.problem).solve(x0, 0.1)
    assert plan.cost == optimum and plan.x[0] == pytest.approx(X0)


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: MLD(E=np.ones((2, 3))), ModelError, r"E has shape \(2, 3\), but must have shape \(2, 2\)"),
        (lambda: MLD(E=np.eye(2), F=np.ones((3, 1))), ModelError, r"F has shape \(3, 1\)"),
        (lambda: MLD(E=[[np.nan]]), ModelError, r"E\[0, 0\] is nan"),
        (lambda: Problem(MLD(E=np.eye(2)), horizon=2, Q=[[1, 2], [2, 1]]), ModelError, "Q is indefinite.* -1"),
        (lambda: Problem(MLD(E=1), horizon=0), ModelError, "horizon is 0"),
        (lambda: Controller(wall().problem, master="higs"), BackendError, "higs"),
        (lambda: Controller(wall().problem, gap=1), InputError, "gap is 1"),
        (lambda: Controller(wall().problem, gapp=0.1), TypeError, "gapp"),
        (lambda: Controller(Problem(MLD(E=10.0), horizon=400, Q=1)), ModelError, "overflow"),
    ],
)
def test_a_bad_declaration_is_named(make, error, message):
    with pytest.raises(error, match=message):
        make()


def test_the_compact_form_holds_the_plan(sketch):
    plan, compact = Controller(sketch.problem).solve(X0, THETA), sketch.problem.compact()
    x = np.r_[np.hstack([plan.x[:-1], plan.u]).ravel(), plan.x[-1]]
    assert x @ compact.Q @ x == pytest.approx(plan.cost)
    assert compact.A @ x == pytest.approx(compact.b(X0, plan.delta), abs=1e-9)
    s = sketch.system
    assert compact.d(THETA, plan.delta) == pytest.approx((s.h + s.H_theta @ THETA - plan.delta @ s.H3.T).ravel())
    assert compact.C @ x == pytest.approx((plan.x[:-1] @ s.H1.T + plan.u @ s.H2.T).ravel())


def test_a_plan_is_untouched_by_later_solves(controller):
    plan = controller.solve(X0, THETA)
    before = plan.x.copy(), plan.u.copy(), plan.delta.copy()
    controller.solve([-0.1, 0.0], THETA)
    assert all(np.array_equal(a, b) for a, b in zip(before, (plan.x, plan.u, plan.delta), strict=True))


def test_without_a_plan_the_input_raises_and_the_fallback_counts_down(controller, optimum):
    with pytest.raises(NoPlanError, match="no solve has found a plan"):
        controller.fallback()
    good = controller.solve(X0, THETA)
    for spent in range(1, 12):
        plan = controller.solve(HOPELESS, THETA)
        with pytest.raises(NoPlanError, match="infeasible"):
            plan["u"]
        rest = controller.fallback()
        assert rest.status == "fallback"
        assert np.array_equal(rest.x, good.x[spent:]) and np.array_equal(rest["u"], good.u[spent:])
        assert np.array_equal(rest.delta, good.delta[spent:])
    controller.solve(HOPELESS, THETA)
    with pytest.raises(NoPlanError, match="ran out"):
        controller.fallback()
    assert controller.solve(X0, THETA).cost == optimum


def test_changing_a_plan_does_not_change_the_fallback(controller):
    plan = controller.solve(X0, THETA)
    planned = plan.u.copy()
    plan.u[:] = 99
    controller.solve(HOPELESS, THETA)
    assert np.array_equal(controller.fallback().u, planned[1:])


def test_a_guess_is_the_first_incumbent(controller, sketch, optimum):
    modes = Controller(sketch.problem).solve(X0, THETA).delta
    assert modes.any()
    assert controller.solve(X0, THETA, guess=modes, max_iterations=1).cost == optimum
    assert controller.solve(X0, THETA, guess=1 - modes).cost == optimum


def test_a_time_out_spoils_nothing(controller, optimum):
    assert controller.solve(X0, THETA, time_limit=0).status == "time_limit"
    assert controller.solve(X0, THETA).cost == optimum


def test_ctrl_c_stops_the_engine_and_spoils_nothing():
    # An odd target for a sum of even weights: no bound prunes, so the search would outlast any test.
    problem = Problem(MLD(E=1, G=2 * np.arange(1.0, 51)[None]), horizon=1, QN=1)
    controller = Controller(problem)
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.05)
        with pytest.raises(KeyboardInterrupt):
            controller.solve([-1275.0], time_limit=60)
    finally:
        signal.signal(signal.SIGALRM, before)
    plan = controller.solve([3.0])
    assert plan.status == "optimal" and plan.cost == pytest.approx(9)


@pytest.mark.parametrize("shared", [False, True])
def test_threads_get_the_answers_of_one(shared):
    sketch = machines()
    steps, one = situations(sketch, 40), Controller(sketch.problem, gap=1e-9)
    expected = [one.solve(*step).cost for step in steps]

    def run(_):
        controller = one if shared else Controller(sketch.problem, gap=1e-9)
        return [controller.solve(*step).cost for step in steps]

    with ThreadPoolExecutor(4) as threads:
        for costs in threads.map(run, range(4)):
            assert costs == pytest.approx(expected, rel=1e-8)


def test_a_pickled_controller_keeps_its_cuts_and_its_last_plan(controller, optimum):
    cold = controller.solve(X0, THETA)
    copy = pickle.loads(pickle.dumps(controller))
    assert np.array_equal(copy.fallback().u, cold.u)
    warm = copy.solve(X0, THETA)
    assert warm.cost == optimum and warm.iterations < cold.iterations


def test_reset_starts_cold_unless_told_to_keep_the_cuts(controller):
    cold = controller.solve(X0, THETA).iterations
    controller.reset(keep_cuts=True)
    assert controller.solve(X0, THETA).iterations <= cold / 2
    controller.reset()
    statistics = controller.solve(X0, THETA).statistics
    assert statistics.iterations > cold / 2
    assert statistics.feasibility_cuts + statistics.optimality_cuts <= statistics.new_cuts


def test_it_logs_each_solve_and_prints_only_when_verbose(sketch, caplog, capsys):
    with caplog.at_level(logging.DEBUG, "benders"):
        Controller(sketch.problem).solve(X0, THETA)
    assert "Plan(optimal" in caplog.text and capsys.readouterr().out == ""
    plan = Controller(sketch.problem, verbose=True).solve(X0, THETA)
    header, *lines = capsys.readouterr().out.splitlines()
    assert "lower bound" in header and len(lines) == plan.iterations
    assert float(lines[-1].split()[2]) == pytest.approx(plan.cost, rel=1e-6)
