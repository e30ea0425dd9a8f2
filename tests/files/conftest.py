from pathlib import Path

import numpy as np
import pytest

import benders


@pytest.fixture
def fixtures():
    return Path(__file__).parent.parent / "fixtures"


@pytest.fixture
def matrices():
    """A cart with a push u, and a boost delta that needs a speed of at most theta. Every matrix is used."""
    return {
        "horizon": 4,
        "E": [[1.0, 0.5], [0.0, 1.0]],
        "F": [[0.125], [0.5]],
        "G": [[0.0], [-0.75]],
        "e": [0.0, 0.01],
        "H1": [[0.0, 0.0], [0.0, 0.0], [0.0, 1.0], [1.0, 0.0]],
        "H2": [[1.0], [-1.0], [0.0], [0.0]],
        "H3": [[0.0], [0.0], [10.0], [0.0]],
        "h": [1.0, 1.0, 10.0, 5.0],
        "H_theta": [[0.0], [0.0], [1.0], [0.0]],
        "Q": [[1.0, 0.1], [0.1, 0.5]],
        "R": [[0.3]],
        "QN": [[2.0, 0.0], [0.0, 1.0]],
        "r_delta": [0.2],
        "HN": [[0.0, 1.0]],
        "hN": [2.0],
    }


@pytest.fixture
def build():
    def problem(matrices):
        objective = {"horizon", "Q", "R", "QN", "r_delta", "HN", "hN"}
        system = benders.MLD(**{k: v for k, v in matrices.items() if k not in objective})
        return benders.Problem(system, **{k: v for k, v in matrices.items() if k in objective})

    return problem


@pytest.fixture
def cart(build, matrices):
    return build(matrices)


@pytest.fixture
def room(fixtures):
    """A model from the language, with a preview, a memory, a vector and a name outside ASCII."""
    return benders.load(fixtures / "room.json")


@pytest.fixture
def bits():
    """Everything in a problem's data, in a form that is equal only if every bit is."""

    def unpack(value):
        if isinstance(value, benders.Problem):
            return unpack(value._data)
        if hasattr(value, "__dataclass_fields__"):
            return {name: unpack(getattr(value, name)) for name in value.__dataclass_fields__}
        if isinstance(value, tuple):
            return [unpack(item) for item in value]
        return (value.shape, value.dtype, value.tobytes()) if isinstance(value, np.ndarray) else value

    return unpack
