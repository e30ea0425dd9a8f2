"""A three-level inverter that makes an induction machine's current follow a sine wave.

The drive of Stellato, Geyer and Goulart, "High-speed finite control set model predictive control for power
electronics", in per-unit quantities and stator coordinates. Each of the three phases is at level -1, 0 or 1.
"""

from collections.abc import Iterator
from itertools import count

import cvxpy as cp
import numpy as np

from benders import Model, Problem

RS, RR, XLS, XLR, XM = 0.0108, 0.0091, 0.1493, 0.1104, 2.3489  # stator and rotor resistances and reactances
ROTOR_SPEED, VDC = 0.9911, 1.93
BASE = 2 * np.pi * 50  # rad/s
DT = 25e-6
STEPS = 800  # one period

XS, XR = XLS + XM, XLR + XM
D = XS * XR - XM**2
TAU_S, TAU_R = XR * D / (RS * XR**2 + RR * XM**2), XR / RR
J = np.array([[0.0, -1.0], [1.0, 0.0]])
ROTOR = np.eye(2) / TAU_R - ROTOR_SPEED * J
CLARKE = np.array([[2, -1, -1], [0, np.sqrt(3), -np.sqrt(3)]]) / 3


def problem(horizon: int = 4, switching_weight: float = 0.003) -> Problem:
    m = Model()
    current, flux = m.state("current", 2), m.state("flux", 2)
    level = m.input("level", 3, values=[-1, 0, 1])
    reference = m.parameter("reference", 2, preview=True)

    voltage = VDC / 2 * CLARKE @ level
    m.derivative(current, BASE * (-current / TAU_S + XM / D * ROTOR @ flux + XR / D * voltage))
    m.derivative(flux, BASE * (XM / TAU_R * current - ROTOR @ flux))

    change = level - m.previous(level)
    m.require(cp.abs(change) <= 1, name="one level at a time")
    error = cp.sum_squares(current - reference)
    m.minimize(error + switching_weight * cp.sum_squares(change), terminal=error)
    return m.compile(horizon, dt=DT)


def start(rng: np.random.Generator) -> dict:
    """The steady state at rated current."""
    current = np.array([1.0, 0.0])
    return {"current": current, "flux": np.linalg.solve(ROTOR + J, XM / TAU_R * current)}


def environment(problem: Problem, rng: np.random.Generator) -> Iterator[dict]:
    """Rated current at 50 Hz, which drops to 60 % for the second half of each period."""
    for k in count():
        angle = BASE * DT * (k + np.arange(problem.horizon + 1))
        amplitude = np.where(np.sin(angle) >= 0, 1.0, 0.6)
        yield {"reference": np.column_stack([amplitude * np.cos(angle), amplitude * np.sin(angle)])}


def disturb(x: dict, rng: np.random.Generator) -> dict:
    return x | {"current": x["current"] + rng.normal(0, 0.004, 2)}
