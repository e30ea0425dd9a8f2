"""A piecewise-affine system that turns one way in each half of the plane.

From Bemporad and Morari, "Control of systems integrating logic, dynamics, and constraints", Automatica 35(3), 1999.
"""

import cvxpy as cp
import numpy as np

from benders import Model, Problem, where

STEPS = 40


def turn(angle: float) -> np.ndarray:
    return 0.8 * np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


def problem(horizon: int = 12) -> Problem:
    m = Model()
    x = m.state("x", 2, bounds=(-10, 10))
    u = m.input("u", bounds=(-1, 1))
    m.next(x, where(x[0] >= 0, turn(np.pi / 3) @ x, turn(-np.pi / 3) @ x) + np.array([0, 1]) * u)
    m.minimize(cp.sum_squares(x) + u**2, terminal=cp.sum_squares(x))
    return m.compile(horizon)


def start(rng: np.random.Generator) -> dict:
    return {"x": rng.uniform(-7, 7, 2)}


def disturb(x: dict, rng: np.random.Generator) -> dict:
    return x | {"x": x["x"] + rng.normal(0, 0.15, 2)}
