"""The whole MIQP as a cvxpy problem."""

from typing import Any

import cvxpy as cp
import numpy as np

from benders._arrays import Array
from benders._data import ProblemData, Stage, Variable


def to_cvxpy(data: ProblemData) -> cp.Problem:
    """The variables are "x" (N + 1, nx), "u" (N, nu) and "delta" (N, n_delta), and "u_N" and "delta_N" if needed.

    The parameters have the model's names: a state's is its value at stage 0, a preview's has N + 1 rows, and a
    memory's starts at its initial value.
    """
    N, stage, terminal = data.horizon, data.stage, data.terminal
    x0: list[Any] = [None] * data.nx
    theta: list[Any] = [None] * (stage.theta.stop - stage.theta.start)
    for v in data.variables:
        if v.kind not in ("input", "auxiliary"):
            given = _parameter(data, v)
            for i, column in enumerate(v.columns):
                if v.kind in ("state", "memory"):
                    x0[column] = given[0, i]
                else:
                    theta[column - stage.theta.start] = (
                        given[:, i] if v.kind == "preview" else given[0, i] * np.ones(N + 1)
                    )
    known = cp.vstack([*theta, np.ones(N + 1)]).T
    x = cp.Variable((N + 1, data.nx), name="x")
    z, zN = _stage(stage, x[:N], known[:N], ""), _stage(terminal, x[N:], known[N:], "_N")

    constraints = [x[0] == cp.hstack(x0), x[1:] == z @ data.dynamics.T]
    for part, rows in ((z, stage.rows[data.at_start]), (z[1:] if N > 1 else None, stage.rows[~data.at_start])):
        if part is not None and len(rows):
            constraints.append(part @ rows.T <= 0)
    if len(terminal.rows):
        constraints.append(zN @ terminal.rows.T <= 0)
    return cp.Problem(cp.Minimize(_cost(stage, z, known[:N]) + _cost(terminal, zN, known[N:])), constraints)


def _parameter(data: ProblemData, v: Variable) -> cp.Expression:
    """A variable's Parameter, as a matrix with one row, or one for each stage."""
    stages = (data.horizon + 1,) if v.kind == "preview" else ()
    parameter = cp.Parameter((*stages, *v.shape), name=v.name)
    if v.kind == "memory":
        parameter.value = data.memory[v.columns - data.nx].reshape(v.shape)
    return cp.reshape(parameter, (*(stages or (1,)), len(v.readout)), order="C")


def _stage(stage: Stage, x: cp.Expression, known: cp.Expression, suffix: str) -> cp.Expression:
    """The z of some stages, as rows."""
    sizes = {"u": stage.nu, "delta": stage.n_delta}
    chosen = [
        cp.Variable((x.shape[0], n), name=name + suffix, boolean=name == "delta") for name, n in sizes.items() if n
    ]
    return cp.hstack([x, *chosen, known])


def _cost(stage: Stage, z: cp.Expression, known: cp.Expression) -> cp.Expression:
    """z' W z over the rows of z, where W is positive semidefinite only on the decided part v of z = (v, known)."""
    n = stage.delta.stop
    v, W = z[:, :n], stage.cost
    cost = cp.sum(cp.multiply(known @ W[n:, n:], known))
    if W[n:, :n].any():
        cost += 2 * cp.sum(cp.multiply(known @ W[n:, :n], v))
    root = _root(W[:n, :n])
    return cost + cp.sum_squares(v @ root) if root.size else cost


def _root(W: Array) -> Array:
    """L with L L' = W. The diagonal is scaled to 1 first, so that a small weight is not lost beside a large one."""
    size = np.sqrt(np.maximum(np.diag(W), 0.0))
    safe = np.where(size > 0, size, 1.0)
    values, vectors = np.linalg.eigh(W / safe / safe[:, None])
    kept = values > 1e-14 * len(W)
    return size[:, None] * vectors[:, kept] * np.sqrt(values[kept])
