"""Choosing the search for the backends that were named."""

import warnings
from functools import cache
from typing import TYPE_CHECKING, Any

from benders._driver import Driver, Settings
from benders._form import Form

if TYPE_CHECKING:
    from benders._loop.master import Tuning
    from benders._loop.subproblem import Subproblems


def make_driver(
    form: Form, settings: Settings, master: Any, subproblem: Any, farkas: Any, tuning: "Tuning | None" = None
) -> Driver:
    """The engine's tree for the master "native", and the paper's loop for any other.

    A seat that is left open goes to the engine, or to HiGHS and OSQP where the engine was not built.
    """
    from benders.backends import Highs, Scip, native
    from benders.backends._catalogue import resolve
    from benders.backends._native import Native

    built = native.available()
    if master is None and not built:
        _warn_once()
    defaults = ("native", "native", "native") if built else ("highs", "osqp", "highs")
    master = resolve("master", defaults[0] if master is None else master)
    subproblem = resolve("subproblem", defaults[1] if subproblem is None else subproblem)
    farkas = resolve("farkas", defaults[2] if farkas is None else farkas)

    @cache
    def subproblems() -> "Subproblems":
        from benders._loop.subproblem import Subproblems

        return Subproblems(form, subproblem, farkas, Highs())

    if isinstance(master, Native):
        from benders.backends.native.tree import Tree

        named = {"subproblem": not isinstance(subproblem, Native), "farkas": not isinstance(farkas, Native)}
        if any(named.values()):
            subproblems()  # now, so that the first solve does not pay for it
        return Tree(form, settings, subproblems, **named)

    from benders._loop.loop import Loop
    from benders._loop.master import Tuning
    from benders._loop.seats import Seat

    reserves = [Scip(), Highs()] if isinstance(master, Highs) else [Highs(), Scip()]
    masters = [Seat(backend, "master") for backend in (master, *reserves)]
    masters[0].open()
    return Loop(form, settings, masters, subproblems(), tuning or Tuning())


@cache
def _warn_once() -> None:
    warnings.warn(
        "the compiled engine of benders-mpc is missing, so HiGHS and OSQP solve instead, many times slower. "
        'Install a C++ compiler and reinstall the package, or pass master="highs" to accept this',
        RuntimeWarning,
        stacklevel=5,
    )
