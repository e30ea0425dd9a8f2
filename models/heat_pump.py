"""Two rooms with a heat pump each, minimum run times and a price preview.

The rooms are those of Fehnker and Ivancic, "Benchmarks for hybrid systems verification", HSCC 2004, with the hour as
the unit of time. Temperatures are in degrees Celsius. `price` is the cost of running one pump for one stage.
"""

from collections.abc import Iterator
from itertools import count

import cvxpy as cp
import numpy as np

from benders import Model, Problem

COUPLING, LOSS, GAIN = 0.5, np.array([0.4, 0.3]), np.array([6.0, 7.0])  # per hour
SET_POINT = 20.5
HOUR, DT = 3600.0, 180.0
STEPS = 240


def problem(horizon: int = 12, min_steps: int = 3) -> Problem:
    """A pump that is switched on or off stays so for `min_steps` stages, across solves too."""
    m = Model()
    temperature = m.state("temperature", 2)
    pump = m.input("pump", 2, binary=True)
    outdoors = m.parameter("outdoors")
    price = m.parameter("price", preview=True)

    exchange = COUPLING * (temperature[::-1] - temperature)
    m.derivative(temperature, (exchange + cp.multiply(LOSS, outdoors - temperature) + cp.multiply(GAIN, pump)) / HOUR)
    m.switching(pump, min_on=min_steps, min_off=min_steps)

    error = temperature - SET_POINT
    m.require(cp.abs(error) <= 2, name="comfort", soft=100)  # soft: a cold day must not leave us without a plan
    m.minimize(cp.sum_squares(error) + price * cp.sum(pump), terminal=cp.sum_squares(error))
    return m.compile(horizon, dt=DT)


def start(rng: np.random.Generator) -> dict:
    return {"temperature": SET_POINT + rng.uniform(-1, 1, 2)}


def environment(problem: Problem, rng: np.random.Generator) -> Iterator[dict]:
    """A mild day, and a tariff that changes every half hour."""
    tariff = rng.choice([0.05, 0.1, 0.6], size=48)
    for k in count():
        hours = (k + np.arange(problem.horizon + 1)) * DT / HOUR
        yield {"outdoors": 9 - 3 * np.cos(2 * np.pi * hours[0] / 24), "price": tariff[(2 * hours).astype(int) % 48]}


def disturb(x: dict, rng: np.random.Generator) -> dict:
    return x | {"temperature": x["temperature"] + rng.normal(0, 0.02, 2)}
