"""Why a step has no plan."""

from benders._explain.explanation import Conflict, Explanation
from benders._explain.search import explain

__all__ = ["Conflict", "Explanation", "explain"]
