"""A hybrid vehicle that shares the demand for power between a battery and an engine that is costly to start.

The battery, the engine and the costs are those of Takapoui, Moehle, Boyd and Bemporad, "A simple effective heuristic
for embedded mixed-integer quadratic programming". Power is in units of the engine's largest.
"""

from collections.abc import Iterator
from itertools import count

import cvxpy as cp
import numpy as np

from benders import Model, Problem

CAPACITY, START_COST = 40.0, 1.0
DT = 4.0
STEPS = 144


def problem(horizon: int = 16) -> Problem:
    m = Model()
    energy = m.state("energy")
    engine = m.input("engine", binary=True)
    engine_power = m.input("engine_power", bounds=(0, 1), semicontinuous=engine)
    battery_power = m.input("battery_power")
    demand = m.parameter("demand", preview=True)

    m.derivative(energy, -battery_power)
    m.require(energy >= 0, energy <= CAPACITY, name="capacity")
    m.require(engine_power + battery_power >= demand, name="meet the demand")  # the brakes take what is left over

    fuel = engine_power**2 + engine_power + engine
    starts = cp.pos(engine - m.previous(engine))
    lack = (energy - CAPACITY) ** 2  # without its small share at each stage, charging would be put off for ever
    m.minimize(fuel + START_COST * starts + 0.002 * lack, terminal=lack)
    return m.compile(horizon, dt=DT)


def start(rng: np.random.Generator) -> dict:
    return {"energy": rng.uniform(0.8, 1) * CAPACITY}


def environment(problem: Problem, rng: np.random.Generator) -> Iterator[dict]:
    """A hilly road: the climbs need more than the engine has, and the descents give some back."""
    long, short = rng.uniform(0, 2 * np.pi, 2)
    for k in count():
        ahead = k + np.arange(problem.horizon + 1)
        yield {"demand": 0.4 + 0.6 * np.sin(ahead / 6 + long) + 0.3 * np.sin(ahead / 2.2 + short)}


def disturb(x: dict, rng: np.random.Generator) -> dict:
    return x | {"energy": x["energy"] + rng.normal(0, 0.1)}
