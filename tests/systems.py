"""Systems written as matrices, too large to enumerate, and Gurobi on the paper's form as their judge."""

import gurobipy as gp
import numpy as np

from benders import MLD, Problem


class Sketch:
    """Rows and dynamics as vectors over (x, u, delta, theta, 1). It keeps the matrices, for the judge."""

    def __init__(self, nx, nu, n_delta, n_theta=0):
        self.ends = np.cumsum([nx, nu, n_delta, n_theta])
        self.x, self.u, self.delta, self.theta, (self.one,) = np.split(np.eye(self.ends[-1] + 1), self.ends)
        self.rows = []

    def below(self, *rows):
        """Each row is at most 0."""
        self.rows += list(np.vstack(rows))

    def within(self, rows, lower, upper):
        rows = np.atleast_2d(rows)
        self.below(rows - np.outer(upper, self.one), np.outer(lower, self.one) - rows)

    def finish(self, successor, horizon, Q, R, r_delta=None):
        E, F, G, _, e = np.split(np.array(successor), self.ends, axis=1)
        H1, H2, H3, H_theta, h = np.split(np.array(self.rows), self.ends, axis=1)
        self.system = MLD(E=E, F=F, G=G, e=e, H1=H1, H2=H2, H3=H3, H_theta=-H_theta, h=-h)
        self.Q, self.R, self.r_delta = np.diag(Q), np.diag(R), np.array(r_delta or [0.0] * len(self.delta))
        self.problem = Problem(self.system, horizon=horizon, Q=self.Q, R=self.R, QN=self.Q, r_delta=self.r_delta)
        return self

    def optimum(self, x0, theta=()):
        """inf if there is no plan."""
        s = self.system
        tight = {"OutputFlag": 0, "Threads": 1, "MIPGap": 1e-9, "FeasibilityTol": 1e-9, "IntFeasTol": 1e-9}
        with gp.Env(params=tight) as env, gp.Model(env=env) as model:
            x, cost = model.addMVar(len(x0), lb=x0, ub=x0), 0
            for _ in range(self.problem.horizon):
                v = model.addMVar(
                    self.ends[2] - len(x0), lb=-np.inf, vtype=["C"] * len(self.u) + ["B"] * len(self.delta)
                )
                successor = model.addMVar(len(x0), lb=-np.inf)
                model.addConstr(successor == s.E @ x + np.hstack([s.F, s.G]) @ v + s.e)
                model.addConstr(s.H1 @ x + np.hstack([s.H2, s.H3]) @ v <= s.h + s.H_theta @ np.array(theta))
                R, r = np.pad(self.R, (0, len(self.delta))), np.pad(self.r_delta, (len(self.u), 0))
                x, cost = successor, cost + x @ self.Q @ x + v @ R @ v + r @ v
            model.setObjective(cost + x @ self.Q @ x)
            model.optimize()
            return model.ObjVal if model.SolCount else np.inf


def wall(horizon=12):
    """An unstable pendulum beside a soft wall at theta: complementarity."""
    s = Sketch(2, 2, 1, 1)
    (angle, rate), (torque, force), (contact,) = s.x, s.u, s.delta
    gap = s.theta[0] + force / 100 - angle
    s.below(-force, -gap, force - 40 * contact, gap - (s.one - contact))
    s.within([angle, torque], [-0.3, -3], [0.3, 3])
    return s.finish([angle + 0.03 * rate, rate + 0.03 * (10 * angle + torque - force)], horizon, [10, 1], [1, 0.01])


def machines():
    """Two machines with a least output and a running cost fill a store: perspective terms."""
    s = Sketch(1, 2, 2, 1)
    s.below(s.u - [[1.0], [0.6]] * s.delta, [[0.4], [0.2]] * s.delta - s.u)
    s.within(s.x, [-2], [2])
    return s.finish([s.x[0] + s.u.sum(axis=0) - 5 * s.theta[0]], 7, [0.3], [1, 2], [0.4, 0.1])


def switch(horizon=14):
    """One switch with a current limit, and no continuous input: enumeration."""
    s = Sketch(2, 0, 1, 1)
    s.below(s.x[0] - 0.5 * s.one - s.theta[0])
    successor = [0.95 * s.x[0] - 0.2 * s.x[1] + 0.3 * (s.delta[0] - 0.55 * s.one), 0.1 * s.x[0] + 0.95 * s.x[1]]
    return s.finish(successor, horizon, [0.1, 1], [], [0.002])


def crowd():
    """Fourteen inputs of which at most three may act: one row with more modes than a group can list."""
    s = Sketch(2, 14, 14, 1)
    s.below(s.u - 0.1 * s.delta, -s.u - 0.1 * s.delta, s.delta.sum(axis=0) - 3 * s.one, s.x[0] - s.one - s.theta[0])
    angles = np.arange(14) ** 1.5
    return s.finish(s.x + np.array([np.cos(angles), np.sin(angles)]) @ s.u, 1, [1, 1], 0.1 + np.arange(14) / 50)


def regions():
    """Four regions, one-hot, with the next state as an input without a cost."""
    s = Sketch(2, 3, 4, 1)
    s.within([*s.x, s.u[0]], [-5, -5, -1], [5, 5, 1])
    for i, signs in enumerate([(1, 1), (-1, 1), (-1, -1), (1, -1)]):
        off = 20 * (s.one - s.delta[i])
        error = s.u[1:] - np.array([[1, 0.3 + 0.1 * i], [-0.4, 0.8]]) @ s.x - np.outer([0, 1], s.u[0] + s.theta[0])
        s.below(-np.array(signs)[:, None] * s.x - off, error - off, -error - off)
    s.within(s.delta.sum(axis=0), [1], [1])
    return s.finish(s.u[1:], 7, [1, 1], [1, 0, 0])


def gears():
    """Three gears share one throttle, each in its own range of speed: exclusion terms."""
    s = Sketch(2, 3, 3, 1)
    s.below(s.u - s.delta, -s.u - s.delta, [-9, -0.5, 0.3] @ s.delta - s.x[1], s.x[1] - [-0.2, 0.6, 9] @ s.delta)
    s.within(s.delta.sum(axis=0), [1], [1])
    return s.finish([s.x[0] + s.x[1] - s.theta[0], s.x[1] + [0.6, 0.4, 0.3] @ s.u], 6, [1, 1], [1, 1, 1])


def pumps():
    """Three pumps keep two tanks between limits, for a price and no other cost: tallies."""
    s = Sketch(2, 0, 3, 1)
    s.within(s.x, [-1.5, -1.5], [2, 2])
    flows = np.array([[0.9, 0.55, -0.7], [0, 0, 0.7]]) @ s.delta
    return s.finish(s.x + flows - np.outer([3, 4], s.theta[0]), 16, [0, 0], [], [1, 0.7, 0.4])


SYSTEMS = (wall, machines, switch, crowd, regions, gears, pumps)


def situations(sketch, count, seed=0):
    """States and parameters that suit all of the systems; some leave `wall` without a plan."""
    rng, scale = np.random.default_rng(seed), np.array([0.2, 1.2])[: len(sketch.x)]
    return [(scale * rng.uniform(-1, 1, len(scale)), rng.uniform(0.05, 0.15, 1)) for _ in range(count)]
