"""Explanations of random systems are checked by SCIP, on a model that is written here from the matrices."""

import numpy as np
import pyscipopt
import pytest

from benders import MLD, Controller, Problem
from benders.models import cartpole, rotation


def feasible(s, horizon, x0, amounts):
    """Whether the rows in `amounts`, each loosened by its amount, can hold together."""
    model, x = pyscipopt.Model(), np.array(x0, object)
    model.hideOutput()
    for k in range(horizon):
        state = np.array([model.addVar(lb=None) for _ in x])
        u = np.array([model.addVar(lb=None) for _ in s.F.T])
        delta = np.array([model.addVar(vtype="B") for _ in s.G.T])
        for left, right in zip(state, x, strict=True):
            model.addCons(left == right)
        for i, row in enumerate(s.H1 @ state + s.H2 @ u + s.H3 @ delta):
            if (f"row {i}", k) in amounts:
                model.addCons(row <= s.h[i] + amounts[f"row {i}", k])
        x = s.E @ state + s.F @ u + s.G @ delta
    model.optimize()
    return model.getStatus() == "optimal"


@pytest.mark.parametrize("seed", range(30))
def test_the_conflict_is_irreducible_and_the_amounts_are_enough(seed):
    rng, N = np.random.default_rng(seed), 3

    def draw(*shape):
        return np.round(rng.normal(size=shape), 1) * (rng.random(shape) < 0.7)

    s = MLD(E=draw(2, 2), F=draw(2, 1), G=draw(2, 2), H1=draw(7, 2), H2=draw(7, 1), H3=2 * draw(7, 2), h=draw(7) + 0.53)
    x0 = rng.normal(size=2)
    explanation = Controller(Problem(s, horizon=N, Q=np.eye(2), R=1)).explain(x0)
    every = {(f"row {i}", k): 0.0 for i in range(7) for k in range(N)}
    assert explanation.feasible == feasible(s, N, x0, every)
    if not explanation.feasible:
        assert feasible(s, N, x0, every | {(name, k): amount for name, k, amount in explanation.conflicts})
        core = {(name, k): 0.0 for name, k, _ in explanation._limits + explanation._definitions}
        assert not feasible(s, N, x0, core)
        assert all(feasible(s, N, x0, {key: 0.0 for key in core if key != left_out}) for left_out in core)


def test_a_conflict_that_the_relaxation_does_not_see():
    system = MLD(E=1, H3=[[1], [-1], [1]], h=[0.75, -0.5, 5])
    explanation = Controller(Problem(system, horizon=1)).explain([0])
    assert explanation.conflicts == (("row 0", 0, pytest.approx(0.25)), ("row 1", 0, 0.0))
    assert "row 0, at stage 0: must give by 0.25\n  row 1, at stage 0" in str(explanation)


def test_a_feasible_step_has_no_conflicts():
    for problem in (Problem(MLD(E=1), horizon=2), Problem(MLD(E=1, H1=1, h=1), horizon=2)):
        explanation = Controller(problem).explain([1])
        assert (explanation.feasible, explanation.conflicts) == (True, ())
        assert "is feasible" in str(explanation)


def test_limits_give_and_not_the_physics():
    explanation = Controller(cartpole.problem()).explain([0.7, 0, 0, 0], [0.35, 0.4])
    assert explanation.conflicts[0] == ("bounds of x[0]", 0, pytest.approx(0.1))
    assert all(conflict.name.startswith("bounds of") for conflict in explanation.conflicts)


def test_a_bound_is_named_before_the_big_m_rows_that_repeat_it():
    explanation = Controller(rotation.problem()).explain([10.5, 0])
    assert explanation.conflicts[0] == ("bounds of x[0]", 0, pytest.approx(0.5))
    assert str(explanation).splitlines()[1] == "  bounds of x[0], at stage 0: must give by 0.5"
