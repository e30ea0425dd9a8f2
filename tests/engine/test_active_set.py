"""The engine's QP solver, judged by the optimality conditions and by Farkas's lemma."""

import numpy as np
import pytest

from benders.backends.native.qp import ActiveSet


@pytest.mark.parametrize(("n_w", "n_y"), [(9, 0), (0, 9), (5, 6), (1, 1), (30, 12)])
@pytest.mark.parametrize("seed", range(6))
def test_each_answer_carries_its_proof(n_w, n_y, seed):
    rng, n = np.random.default_rng(seed), n_w + n_y
    M = np.round(rng.normal(size=(3 * n, n))) * (rng.random((3 * n, n)) < 0.6)  # whole numbers make it degenerate
    M = np.vstack([M, -M[:2], 2 * M[2:3], np.eye(n)[n_w + seed % 2 * n_y :], -np.eye(n)[n_w + seed % 2 * n_y :]])
    qp, outcomes = ActiveSet(M, n_w), set()
    for step in range(60):
        if step % 20 == 0:
            c = -np.round(rng.random(len(M)) - 0.3) @ M[:, n_w:]  # bounded, because these multipliers exist
        d = M @ np.round(rng.normal(size=n)) + rng.integers(0, 3, len(M)) - 3 * (step % 4 == 3)
        v, lam = qp.solve(d, c)
        outcomes.add(v is None)
        assert lam.min() >= 0
        if v is None:
            assert np.abs(lam @ M).max() < 1e-9 * lam.sum() and lam @ d < 0
        else:
            assert (M @ v - d).max() < 1e-8
            assert np.abs(np.r_[v[:n_w], c] + lam @ M).max() < 1e-8
            assert abs(lam @ (d - M @ v)) < 1e-7
    assert outcomes == {True, False}


def test_rows_that_conflict_within_their_tolerance_give_way():
    qp = ActiveSet(np.array([[1.0], [-1.0]]), 1)
    assert qp.solve(np.array([1, -1 - 1e-8]), np.zeros(0))[0] == pytest.approx([1], abs=1e-7)
    assert qp.solve(np.array([1, -1 - 1e-5]), np.zeros(0))[0] is None


def test_an_optimum_beyond_the_first_artificial_bound_is_found():
    v, _ = ActiveSet(np.array([[1.0, -1.0], [1.0, 1.0]]), 0).solve(np.array([1e7, 1e7]), np.array([-1.0, 0.0]))
    assert v == pytest.approx([1e7, 0], abs=1e-6)
