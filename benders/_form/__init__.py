"""The form that the solvers see: states eliminated, cost whitened. docs/method.md derives it."""

from benders._form.build import build_form
from benders._form.form import Form

__all__ = ["Form", "build_form"]
