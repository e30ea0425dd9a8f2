"""A free-flyer that crosses an air table among slowly moving obstacles.

The table, the limits and the weights are those of Cauligi et al., "CoCo" (github.com/StanfordASL/CoCo).
x = (px, py, vx, vy) in SI units, with the goal at the origin. `thrust` is an acceleration, and `boxes` holds
(xmin, xmax, ymin, ymax) for one obstacle after another.
"""

from collections.abc import Iterator
from itertools import count

import cvxpy as cp
import numpy as np

from benders import Model, ModelError, Problem, outside

MASS, MAX_FORCE, MAX_SPEED = 16.72, 2.0, 0.2
MAX_THRUST = MAX_FORCE / MASS
TABLE = np.array([3.6576, 2.7432])  # 12 ft by 9 ft
LOWER, UPPER = -0.9 * TABLE, 0.1 * TABLE  # its corners
DT = 0.75
STEPS = 80


def problem(horizon: int = 8, obstacles: int = 4) -> Problem:
    """Each obstacle takes three binaries a stage, which pick the face to stay behind."""
    if not isinstance(obstacles, int) or obstacles < 1:
        raise ModelError(f"obstacles is {obstacles!r}, but must be a whole number, at least 1")
    m = Model()
    # The domain is wider than the rules below, so that a push over a limit does not end the run.
    x = m.state("x", 4, bounds=([*LOWER - 0.2, None, None], [*UPPER + 0.2, None, None]))
    thrust = m.input("thrust", 2)
    boxes = m.parameter("boxes", 4 * obstacles, bounds=(LOWER.min(), UPPER.max()))

    position, velocity = x[:2], x[2:]
    m.derivative(position, velocity)
    m.derivative(velocity, thrust)

    angles = np.arange(8) * np.pi / 4  # an octagon within the circle of the largest thrust
    directions = np.column_stack([np.cos(angles), np.sin(angles)]).round(15)
    m.require(directions @ thrust <= MAX_THRUST * np.cos(np.pi / 8), name="thrust limit")
    # Soft: a plan that clears a corner at full speed must survive the box's moving by a millimetre.
    m.require(cp.norm_inf(velocity) <= MAX_SPEED, name="speed limit", soft=1e4)
    m.require(position >= LOWER, position <= UPPER, name="on the table")
    for i in range(obstacles):
        box = boxes[4 * i : 4 * i + 4]
        m.require(outside(box[::2] <= position, position <= box[1::2]), name=f"obstacle {i}")

    distance = cp.quad_form(x, np.diag([2.0, 2.0, 1.0, 1.0]))
    m.minimize(distance + 1000 * cp.sum_squares(thrust), terminal=distance)
    return m.compile(horizon, dt=DT)


def start(rng: np.random.Generator) -> dict:
    """At rest, near the corner that is farthest from the goal."""
    return {"x": np.r_[LOWER + rng.uniform(0.1, 0.3, 2), 0.0, 0.0]}


def environment(problem: Problem, rng: np.random.Generator) -> Iterator[dict]:
    """Each box circles within its own cell of a grid between the start and the goal, so none can trap the flyer."""
    n = problem.to_cvxpy().param_dict["boxes"].size // 4
    side = int(np.ceil(np.sqrt(n)))
    cell = (-LOWER - 0.6) / side
    cells = np.column_stack(np.divmod(rng.permutation(side**2)[:n], side))
    centres = LOWER + 0.4 + (cells + 0.5) * cell
    halves = rng.uniform(0.2, 0.33, (n, 2)) * cell
    phases = rng.uniform(0, 2 * np.pi, (n, 1)) + np.array([0, np.pi / 2])
    for k in count():
        now = centres + 0.08 * cell * np.sin(phases + 2 * np.pi * k / 120)
        yield {"boxes": np.stack([now - halves, now + halves], axis=2).ravel()}


def disturb(x: dict, rng: np.random.Generator) -> dict:
    return x | {"x": x["x"] + np.r_[0.0, 0.0, rng.normal(0, 0.002, 2)]}
