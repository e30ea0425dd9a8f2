"""The modelling language. `Model` records what the user declares, and `compile` turns it into problem data:

expressions.py   cvxpy expression  ->  polynomials over the columns of a stage
formulas.py      condition         ->  a formula over those polynomials
logic.py         formula           ->  implications, with as few binaries as it needs
rows.py          implication       ->  big-M rows; product of a binary -> auxiliary
columns.py       the bounds that every big-M is derived from
"""

from benders._language.conditions import (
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
    where,
)
from benders._language.model import Model
from benders._language.riccati import riccati

__all__ = [
    "Model",
    "all_of",
    "any_of",
    "at_most",
    "complementary",
    "exactly_one",
    "iff",
    "implies",
    "negate",
    "outside",
    "piecewise",
    "riccati",
    "where",
]
