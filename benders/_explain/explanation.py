"""What `Controller.explain` returns."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import ROUND_CEILING, Context
from itertools import groupby
from typing import NamedTuple

_LINES = 10  # in one part of the printed form


class Conflict(NamedTuple):
    """One constraint at one stage, and how far it must give, in the units that it was written in.

    An amount of 0 marks a constraint that is part of the conflict, but can stay if the others give.
    """

    name: str
    stage: int
    amount: float


class Explanation:
    """Why a step has no plan. Print it, or read `conflicts`."""

    __slots__ = ("_definitions", "_further", "_limits")

    def __init__(
        self, limits: Sequence[Conflict] = (), definitions: Sequence[Conflict] = (), further: Sequence[Conflict] = ()
    ) -> None:
        self._limits, self._definitions, self._further = tuple(limits), tuple(definitions), tuple(further)

    @property
    def feasible(self) -> bool:
        """Whether the step has a plan after all. There are then no conflicts."""
        return not self.conflicts

    @property
    def conflicts(self) -> tuple[Conflict, ...]:
        """Constraints that the dynamics cannot satisfy together, whatever the binaries. Those that must give are first.

        They are one conflict from which none can be left out, and whatever else must give once that is settled.
        With each loosened by its amount, the whole step has a plan. Where shrinking the conflict takes too much
        work, some needless constraints stay in it.
        """
        return tuple(sorted((*self._limits, *self._definitions, *self._further), key=lambda c: not c.amount))

    def __repr__(self) -> str:
        if self.feasible:
            return "The step is feasible: no constraints conflict."
        lines = ["The step is infeasible. These constraints cannot all hold:"]
        lines += _describe(self._limits or self._definitions)
        if self._limits and self._definitions:
            lines += ["given these rules of the model:", *_describe(self._definitions, brief=True)]
        if self._further:
            lines += ["For the whole step to have a plan, these must give as well:", *_describe(self._further)]
        return "\n".join(lines)


def _describe(conflicts: Sequence[Conflict], brief: bool = False) -> list[str]:
    """A line for each name, those that must give first. `brief` puts all that can stay on one line."""
    by_name: dict[str, list[Conflict]] = defaultdict(list)
    for conflict in sorted(conflicts, key=lambda c: c.stage):
        by_name[conflict.name].append(conflict)
    giving = {name: parts for name, parts in by_name.items() if any(part.amount for part in parts)}
    lines = [f"{name}, at {_stages(parts)}: must give by {_amounts(parts)}" for name, parts in giving.items()]
    holding = [f"{name}, at {_stages(parts)}" for name, parts in by_name.items() if name not in giving]
    lines += ["; ".join(holding)] if brief and len(holding) > 3 else holding
    if len(lines) > _LINES + 1:
        lines[_LINES:] = [f"and {len(lines) - _LINES} more: see conflicts"]
    return [f"  {line}" for line in lines]


def _amounts(parts: Sequence[Conflict]) -> str:
    giving = [part for part in parts if part.amount]
    if len(parts) == 1:
        return _rounded_up(parts[0].amount)
    if len(giving) > 3:
        return f"up to {_rounded_up(max(part.amount for part in giving))}"
    return ", ".join(f"{_rounded_up(part.amount)} at stage {part.stage}" for part in giving)


def _stages(parts: Sequence[Conflict]) -> str:
    stages = [part.stage for part in parts]
    runs = [[k for _, k in run] for _, run in groupby(enumerate(stages), lambda pair: pair[1] - pair[0])]
    spans = [f"{run[0]} to {run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs]
    return f"stage{'s' * (len(stages) > 1)} {', '.join(spans)}"


def _rounded_up(amount: float) -> str:
    """Four digits, rounded up so that the printed amount is enough too."""
    return f"{float(Context(4, ROUND_CEILING).create_decimal(f'{amount:.9e}')):g}"
