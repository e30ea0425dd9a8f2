"""One kind of cut, computed from multipliers alone.

Take any lam >= 0 and mu >= 0, and split M = (M_w, B) as v = (w, y). Every feasible v has lam' M v <= lam'(S p + T delta).
With s = -lam'(S p + T delta), g = |M_w' lam| and r = B' lam + mu c(p) this gives

    sigma := s - max over y's box of (-r' y)   <=   g |w| + mu c(p)' y                                    (cut)

so a large sigma forces a large cost V0(p) + |w|^2 / 2 + c(p)' y. The duals of a solved subproblem with mu = 1 make
it tight. A Farkas ray has g = mu = 0 and forbids sigma > 0. Where c = 0, mu is 0 and the bound is
V0 + sigma^2 / (2 g^2). Because nothing is assumed of lam, a sloppy backend can weaken a cut but not make it wrong.
"""

from dataclasses import dataclass

import numpy as np

from benders._arrays import Array
from benders._form import Form

NOISE = 1e-11  # a residual this small beside the multipliers that made it counts as zero
ROUNDING = 1e-13  # taken off sigma, relative to the size of its terms


@dataclass(frozen=True)
class Cuts:
    """A batch of cuts, one for each row of `lam`. s = on_p p + on_delta delta."""

    lam: Array  # (cuts, m)
    mu: Array
    on_p: Array
    on_delta: Array
    on_y: Array  # B' lam
    g: Array
    size: Array  # lam' |S|, which scales the rounding margin

    @classmethod
    def make(cls, form: Form, lam: Array, mu: Array) -> "Cuts":
        """The cuts of any multipliers. Negative and non-finite entries count as 0."""
        lam = np.where(np.isfinite(lam) & (lam > 0), lam, 0.0)
        residual = lam @ form.M
        g = np.linalg.norm(residual[:, : form.n_w], axis=1)
        g[(mu == 0) & (g <= NOISE * lam.sum(axis=1))] = 0.0
        mu = mu * form.linear
        return cls(lam, mu, -lam @ form.S, -(form.T.T @ lam.T).T, residual[:, form.n_w :], g, lam @ np.abs(form.S))

    def offset(self, form: Form, p: Array) -> Array:
        """sigma = offset + on_delta delta. It is -inf for a cut with a residual on an unbounded y."""
        priced = np.outer(self.mu, form.c(p))
        r = self.on_y + priced
        side = np.where(r > 0, form.y_lower, form.y_upper)
        noise = np.abs(r) <= NOISE * (self.lam.sum(axis=1, keepdims=True) + np.abs(priced))
        box = (r * np.where(noise & np.isinf(side), 0.0, side)).sum(axis=1)
        return self.on_p @ p + box - ROUNDING * (self.size @ np.abs(p) + np.abs(self.on_delta).sum(axis=1))

    def bound(self, form: Form, p: Array, delta: Array) -> Array:
        """Each cut's lower bound on the cost of the mode sequence delta; inf where it proves it infeasible.

        It is the least of V0 + omega^2 / 2 + ell subject to g omega + mu ell >= sigma and ell >= L.
        """
        sigma, g, mu = self.offset(form, p) + self.on_delta @ delta, self.g, self.mu
        L = linear_floor(form, p)
        with np.errstate(all="ignore"):
            excess = np.where(mu > 0, sigma - mu * L, sigma)
            curved = np.where(g > 0, L + (excess / g) ** 2 / 2, np.inf)
            straight = sigma / mu - (g / mu) ** 2 / 2
            return form.V0(p) + np.where(excess > 0, np.where(mu * excess > g**2, straight, curved), L)


def linear_floor(form: Form, p: Array) -> float:
    """L, the least of c(p)' y over y's box."""
    c = form.c(p)
    return float(c @ np.where(c > 0, form.y_lower, np.where(c < 0, form.y_upper, 0.0)))
