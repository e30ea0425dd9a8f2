"""`Problem`: the user's handle on the problem data."""

from typing import Self

from numpy.typing import ArrayLike

from benders._compact import Compact
from benders._data import ProblemData
from benders._mld import MLD, problem_data


class Problem:
    """A hybrid MPC problem. Build it from matrices, with `Model.compile`, or with `benders.load`.

        minimise    sum over k < N of  x_k' Q x_k + u_k' R u_k + r_delta' delta_k,  plus  x_N' QN x_N
        subject to  x_0 given, the system's dynamics and rows for k < N,  HN x_N <= hN

    Q and QN (nx, nx) and R (nu, nu) are positive semidefinite, r_delta has shape (n_delta,), HN (rows, nx) and
    hN (rows,). A term that is left out is zero. A problem never changes, and many controllers may share one.
    """

    def __init__(
        self,
        system: MLD,
        *,
        horizon: int,
        Q: ArrayLike | None = None,
        R: ArrayLike | None = None,
        QN: ArrayLike | None = None,
        r_delta: ArrayLike | None = None,
        HN: ArrayLike | None = None,
        hN: ArrayLike | None = None,
    ) -> None:
        self._data = problem_data(system, horizon, Q, R, QN, r_delta, HN, hN)

    @classmethod
    def _from_data(cls, data: ProblemData) -> Self:
        problem = cls.__new__(cls)
        problem._data = data
        return problem

    @property
    def horizon(self) -> int:
        """N, the number of stages that a plan has inputs for."""
        return self._data.horizon

    def compact(self) -> Compact:
        """The paper's Q, A and C, and its affine maps b and d."""
        return Compact(self._data)
