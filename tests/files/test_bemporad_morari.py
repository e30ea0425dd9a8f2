import numpy as np
import pytest

from benders import MLD, ModelError


def test_the_rows_and_dynamics_mean_the_same():
    rng = np.random.default_rng(0)
    shapes = {"A": (2, 2), "B1": (2, 3), "B2": (2, 2), "B3": (2, 1), "B5": (2,)}
    shapes |= {"E1": (5, 3), "E2": (5, 2), "E3": (5, 1), "E4": (5, 2), "E5": (5,)}
    m = {name: rng.normal(size=shape) for name, shape in shapes.items()}
    s = MLD.from_bemporad_morari(**m, binary_inputs=[1])
    x, u, d, z = (rng.normal(size=n) for n in (2, 3, 2, 1))
    ours, delta = np.r_[u[0], u[2], z], np.r_[u[1], d]
    assert s.E @ x + s.F @ ours + s.G @ delta + s.e == pytest.approx(
        m["A"] @ x + m["B1"] @ u + m["B2"] @ d + m["B3"] @ z + m["B5"]
    )
    assert s.H1 @ x + s.H2 @ ours + s.H3 @ delta - s.h == pytest.approx(
        m["E2"] @ d + m["E3"] @ z - (m["E1"] @ u + m["E4"] @ x + m["E5"])
    )


def test_empty_matrices_are_zero():
    s = MLD.from_bemporad_morari(A=0.5, B1=1, B2=[], B3=np.zeros((0, 0)), E2=[[1], [2]], E5=[[1], [1]])
    assert (s.F.tolist(), s.G.tolist(), s.H3.tolist()) == ([[1]], [[0]], [[1], [2]])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"binary_inputs": [2]}, "binary_inputs"),
        ({"binary_inputs": 1}, "list of different indices"),
        ({"binary_inputs": [False, True]}, "binary_inputs"),
        ({"E1": [[1, 2]]}, "E5 is missing"),
        ({"E4": [[1, 2]], "E5": 1}, "E4 has shape"),
    ],
)
def test_errors_use_the_callers_letters(change, message):
    with pytest.raises(ModelError, match=message):
        MLD.from_bemporad_morari(A=1, B1=[[1, 2]], **change)
