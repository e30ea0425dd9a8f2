"""The matrix interface: a mixed logical dynamical system, and the problem data that it gives with a cost."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from benders._arrays import Array, matrix, numbers, semidefinite, vector, whole_number
from benders._data import Kind, ProblemData, Stage, Variable
from benders._errors import ModelError


class MLD:
    """A mixed logical dynamical system, with delta binary:

        x_{k+1} = E x_k + F u_k + G delta_k + e + E_theta theta
        H1 x_k + H2 u_k + H3 delta_k <= h + H_theta theta

    Shapes: E (nx, nx), F (nx, nu), G (nx, n_delta), e (nx,), E_theta (nx, n_theta), H1 (nc, nx), H2 (nc, nu),
    H3 (nc, n_delta), h (nc,), H_theta (nc, n_theta). A matrix that is left out is zero, and every size but nx may
    be 0. The system keeps read-only copies under the same names.
    """

    def __init__(
        self,
        *,
        E: ArrayLike,
        F: ArrayLike | None = None,
        G: ArrayLike | None = None,
        H1: ArrayLike | None = None,
        H2: ArrayLike | None = None,
        H3: ArrayLike | None = None,
        h: ArrayLike | None = None,
        H_theta: ArrayLike | None = None,
        e: ArrayLike | None = None,
        E_theta: ArrayLike | None = None,
    ) -> None:
        nx = len(np.atleast_1d(numbers("E", E, ModelError)))
        if nx == 0:
            raise ModelError("E is empty, but a system needs at least one state")
        if h is None and any(H is not None and np.size(H) for H in (H1, H2, H3, H_theta)):
            raise ModelError("h is missing: the rows H1 x + H2 u + H3 delta <= h need a right-hand side")
        nc = 0 if h is None else numbers("h", h, ModelError).size
        self.E = _block("E", E, nx, nx)
        self.e = _column("e", e, nx)
        self.h = _column("h", h, nc)
        self.H1 = _block("H1", H1, nc, nx)
        self.F, self.H2 = _pair("F", F, nx, "H2", H2, nc)
        self.G, self.H3 = _pair("G", G, nx, "H3", H3, nc)
        self.E_theta, self.H_theta = _pair("E_theta", E_theta, nx, "H_theta", H_theta, nc)

    def __repr__(self) -> str:
        (nc, nx), nu, nd, nt = self.H1.shape, self.F.shape[1], self.G.shape[1], self.H_theta.shape[1]
        return f"MLD(nx={nx}, nu={nu}, n_delta={nd}, n_theta={nt}, rows={nc})"


def problem_data(system: MLD, horizon: int, Q: Any, R: Any, QN: Any, r_delta: Any, HN: Any, hN: Any) -> ProblemData:
    """Check the arguments of `Problem`, and lay them out over z = (x, u, delta, theta, 1)."""
    if not isinstance(system, MLD):
        raise ModelError(f"system is a {type(system).__name__}, but must be an MLD. For a Model, call its compile()")
    horizon = whole_number("horizon", horizon, 1, ModelError)
    s = system
    (nx, nu), nd, nt = s.F.shape, s.G.shape[1], s.H_theta.shape[1]
    if (HN is None) != (hN is None):
        raise ModelError(f"{'HN' if HN is None else 'hN'} is missing: the terminal rows HN x_N <= hN need both")
    n_terminal = 0 if hN is None else numbers("hN", hN, ModelError).size

    rows = np.column_stack([s.H1, s.H2, s.H3, -s.H_theta, -s.h])
    stage = Stage(nx, nu, nd, rows, np.zeros((rows.shape[1],) * 2), tuple(f"row {i}" for i in range(len(rows))))
    stage.cost[stage.x, stage.x] = _weight("Q", Q, nx)
    stage.cost[stage.u, stage.u] = _weight("R", R, nu)
    stage.cost[stage.delta, -1] = stage.cost[-1, stage.delta] = _column("r_delta", r_delta, nd) / 2

    rows = np.column_stack(
        [_block("HN", HN, n_terminal, nx), np.zeros((n_terminal, nt)), -_column("hN", hN, n_terminal)]
    )
    labels = tuple(f"terminal row {i}" for i in range(n_terminal))
    terminal = Stage(nx, 0, 0, rows, np.zeros((rows.shape[1],) * 2), labels)
    terminal.cost[terminal.x, terminal.x] = _weight("QN", QN, nx)

    parts: list[tuple[str, Kind, slice]] = [
        ("x", "state", stage.x),
        ("u", "input", stage.u),
        ("delta", "input", stage.delta),
        ("theta", "parameter", stage.theta),
    ]
    variables = tuple(
        Variable(name, kind, (n,), np.eye(stage.size)[part], np.full(n, -np.inf), np.full(n, np.inf))
        for name, kind, part in parts
        if (n := part.stop - part.start)
    )
    dynamics = np.column_stack([s.E, s.F, s.G, s.E_theta, s.e])
    return ProblemData(horizon, dynamics, stage, terminal, np.ones(len(s.h), bool), variables)


def _block(name: str, value: Any, rows: int, columns: int | None) -> Array:
    block = np.zeros((rows, columns or 0)) if value is None else matrix(name, value, rows, columns, ModelError)
    block.flags.writeable = False
    return block


def _column(name: str, value: Any, size: int) -> Array:
    column = np.zeros(size) if value is None else vector(name, value, size, ModelError)
    column.flags.writeable = False
    return column


def _pair(name: str, value: Any, rows: int, other_name: str, other: Any, other_rows: int) -> tuple[Array, Array]:
    """Two matrices that multiply the same vector. The first that is given sets its size."""
    columns = (_block(other_name, other, other_rows, None) if value is None else _block(name, value, rows, None)).shape[
        1
    ]
    return _block(name, value, rows, columns), _block(other_name, other, other_rows, columns)


def _weight(name: str, value: Any, size: int) -> Array:
    return semidefinite(name, _block(name, value, size, size), ModelError)
