"""Hybrid model predictive control by Generalized Benders Decomposition, with cuts that are kept between steps."""

from pkgutil import extend_path

# In a clone, backends/, models/ and sim/ lie beside this folder. Python started there finds them in the install.
__path__ = extend_path(__path__, __name__)

from benders._controller import Controller
from benders._errors import BackendError, BendersError, FileError, InputError, ModelError, NoPlanError
from benders._mld import MLD
from benders._plan import Plan, Statistics, Status
from benders._problem import Problem, load

__all__ = [
    "MLD",
    "BackendError",
    "BendersError",
    "Controller",
    "FileError",
    "InputError",
    "ModelError",
    "NoPlanError",
    "Plan",
    "Problem",
    "Statistics",
    "Status",
    "load",
]
