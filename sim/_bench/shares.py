"""Where the paper's loop spends its time."""

from collections.abc import Callable
from time import perf_counter
from typing import Any

from benders._controller import Controller
from benders.backends import Highs, Osqp
from benders.sim._bench.replay import Recording


def time_shares(recording: Recording, budget: float) -> tuple[float, float]:
    """The shares of the solve time that pass inside the master's solver, and inside those of the subproblems."""
    seats = {"master": _Timed(Highs()), "subproblem": _Timed(Osqp()), "farkas": _Timed(Highs())}
    controller = Controller(recording.problem, gap=recording.gap, time_limit=budget, **seats)  # type: ignore[arg-type]
    started = perf_counter()
    for x0, theta in recording.steps:
        controller.solve(x0, theta)
        if (total := perf_counter() - started) > budget:
            break
    return seats["master"].seconds / total, (seats["subproblem"].seconds + seats["farkas"].seconds) / total


class _Timed:
    """A backend whose workspaces add up the time that they take."""

    def __init__(self, backend: Any) -> None:
        self._backend, self.seconds = backend, 0.0

    def master(self) -> Callable[..., Any]:
        return self._timed(self._backend.master())

    def subproblem(self, *problem: Any) -> Callable[..., Any]:
        return self._timed(self._backend.subproblem(*problem))

    def farkas(self, *problem: Any) -> Callable[..., Any]:
        return self._timed(self._backend.farkas(*problem))

    def _timed(self, workspace: Callable[..., Any]) -> Callable[..., Any]:
        def solve(*arguments: Any) -> Any:
            started = perf_counter()
            result = workspace(*arguments)
            self.seconds += perf_counter() - started
            return result

        return solve
