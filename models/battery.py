"""A home battery that may not charge and discharge at once.

At a negative price it would pay to do both and burn energy in the losses, so the rule needs a binary. Energy is in
kWh, power in kW, and a stage is one hour. `load` is what the house draws beyond its solar panels.
"""

from collections.abc import Iterator
from itertools import count

import cvxpy as cp
import numpy as np

from benders import Model, Problem, complementary

CAPACITY, MAX_POWER, EFFICIENCY = 10.0, 4.0, 0.9
WEAR = 0.004  # cost of a squared kW for an hour
STORED_VALUE = 0.15  # of a kWh that is left at the end of the horizon
DT = 3600.0
STEPS = 96


def problem(horizon: int = 24) -> Problem:
    m = Model()
    energy = m.state("energy")
    charge = m.input("charge", bounds=(0, MAX_POWER))
    discharge = m.input("discharge", bounds=(0, MAX_POWER))
    price = m.parameter("price", preview=True)
    load = m.parameter("load", preview=True)

    m.next(energy, energy + EFFICIENCY * charge - discharge / EFFICIENCY)
    m.require(energy >= 0, energy <= CAPACITY, name="capacity")
    m.require(complementary(charge, discharge), name="one way at a time")

    grid = load + charge - discharge
    m.minimize(price * grid + WEAR * cp.sum_squares(cp.hstack([charge, discharge])), terminal=-STORED_VALUE * energy)
    return m.compile(horizon, dt=DT)


def start(rng: np.random.Generator) -> dict:
    return {"energy": rng.uniform(0, CAPACITY)}


def environment(problem: Problem, rng: np.random.Generator) -> Iterator[dict]:
    """A week that repeats. On its sunny days the price turns negative around noon."""
    hours = np.arange(7 * 24)
    sun = np.maximum(-np.cos(2 * np.pi * hours / 24), 0) * np.repeat(rng.uniform(0.3, 1, 7), 24)
    evening = np.exp(-(((hours % 24 - 19) / 2.5) ** 2))
    price = 0.2 + 0.2 * evening - 0.4 * sun + rng.normal(0, 0.01, len(hours))
    load = 0.5 + 2 * evening - 3 * sun
    for k in count():
        ahead = (k + np.arange(problem.horizon + 1)) % len(hours)
        yield {"price": price[ahead], "load": load[ahead]}


def disturb(x: dict, rng: np.random.Generator) -> dict:
    return x | {"energy": x["energy"] + rng.normal(0, 0.02)}
