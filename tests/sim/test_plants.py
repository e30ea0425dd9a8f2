from itertools import repeat

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from benders import BackendError, InputError
from benders.models import freeflyer
from benders.sim import CartPole, FreeFlyer
from benders.sim._plants import bullet


@pytest.fixture(params=["pybullet", "builtin"])
def physics(request):
    if request.param == "pybullet":
        pytest.importorskip("pybullet")
    return request.param


def newton(_, x, force, walls):
    """Newton's laws for the cart and the tip, with the rod's tension as an unknown."""
    position, angle, speed, spin = x
    rod, across = np.array([-np.sin(angle), np.cos(angle)]), np.array([-np.cos(angle), -np.sin(angle)])
    tip, tip_speed = position + 0.6 * rod[0], speed + 0.6 * spin * across[0]
    wall = 0.0
    if tip > walls[0]:
        wall = min(50 * (walls[0] - tip) - 0.1 * tip_speed, 0)
    if tip < -walls[1]:
        wall = max(50 * (-walls[1] - tip) - 0.1 * tip_speed, 0)
    system = np.vstack([[1.0, 0.0, -rod[0]], np.column_stack([[0.4, 0.0], 0.4 * 0.6 * across, rod])])
    known = np.r_[force, np.array([wall, -0.4 * 9.81]) + 0.4 * 0.6 * spin**2 * rod]
    return [speed, spin, *np.linalg.solve(system, known)[:2]]


@pytest.mark.parametrize(
    ("x0", "touched"),
    [([0, 0.1, 0, 0], [False, False]), ([0.3, -0.05, 0.5, -1], [True, False]), ([-0.3, 0.05, -1.5, 2], [False, True])],
)
def test_cartpole_follows_the_equations_of_motion(physics, x0, touched):
    plant, x, pressed = CartPole(noise=0, x0=x0, physics=physics), np.array(x0, float), []
    for k in range(60):
        force, walls = 2 * np.sin(k / 9), plant.measure()[1]["walls"]
        x = solve_ivp(newton, (0, 0.005), x, args=(force, walls), rtol=1e-8, atol=1e-10).y[:, -1]
        pressed.append(plant.apply({"force": force})["wall_force"])
        error = np.abs(plant.measure()[0]["x"] - x)
        assert (error < ([5e-4, 4e-3, 4e-3, 5e-2] if any(touched) else 5e-4)).all()
    assert (np.max(pressed, axis=0) > 3).tolist() == touched


def test_cartpole_noise_is_a_torque_of_the_stated_size(physics):
    spins = []
    for seed in range(40):
        plant = CartPole(seed, noise=3.0, x0=np.zeros(4), physics=physics)
        plant.apply({"force": 0.0})
        spins.append(plant.measure()[0]["x"][3])
    torques = [3.0 * np.random.default_rng(seed).standard_normal() for seed in range(40)]
    assert spins == pytest.approx(np.array(torques) * 0.005 * 1.4 / (0.4 * 0.6**2), rel=2e-3)


def test_walls_sway_and_stay_near():
    plant, walls = CartPole(noise=0, physics="builtin"), []
    for _ in range(20_000):
        plant.apply({"force": 0.0})
        walls.append(plant.measure()[1]["walls"])
    drift = walls - np.array([0.35, 0.40]) - 0.03 * np.sin(2 * np.pi * 0.005 * np.arange(1, 20_001))[:, None]
    assert np.diff(drift, axis=0).std() == pytest.approx(0.001, rel=0.02)
    assert 0.09 < np.abs(drift).max() <= 0.1 + 1e-12


@pytest.mark.parametrize(("kind", "inputs"), [(CartPole, {"force": 1.0}), (FreeFlyer, {"thrust": [0.01, 0.02]})])
def test_a_seed_fixes_the_run(physics, kind, inputs):
    plants = [kind(seed, physics=physics) for seed in (3, 3, 4)]
    for plant in 3 * plants:
        plant.apply(inputs)
    first, same, other = (plant.measure()[0]["x"] for plant in plants)
    assert np.array_equal(first, same) and not np.allclose(first, other)


def test_freeflyer_is_a_double_integrator_in_the_open(physics):
    plant = FreeFlyer(noise=0, x0=[5, 5, 0.1, -0.1], physics=physics)
    assert plant.apply({"thrust": [0.04, 0.1]}) == {"box_force": 0}
    position, velocity = 5 + 0.75 * np.array([0.1, -0.1]), np.array([0.1, -0.1])
    thrust = np.array([0.04, 0.1])
    assert plant.measure()[0]["x"] == pytest.approx(
        np.r_[position + 0.75**2 / 2 * thrust, velocity + 0.75 * thrust], abs=3e-4
    )


def test_freeflyer_bounces_off_a_box(physics, monkeypatch):
    monkeypatch.setattr(freeflyer, "environment", lambda problem, rng: repeat({"boxes": [-2.0, -1.0, -2.0, -1.0]}))
    plant = FreeFlyer(obstacles=1, noise=0, x0=[-2, -1.5, 0.2, 0], physics=physics)
    hardest = plant.apply({"thrust": [0, 0]})["box_force"]
    assert hardest == pytest.approx(0.2 * np.sqrt(2000 * 16.72), rel=0.05)  # v sqrt(k m)
    assert plant.measure()[0]["x"][2] == pytest.approx(-0.2, rel=0.1)


def test_without_pybullet_the_builtin_plant_runs_and_says_so(monkeypatch):
    monkeypatch.setattr(bullet.util, "find_spec", lambda name: None)
    with pytest.warns(UserWarning, match="built-in nonlinear plant"):
        assert CartPole().physics == "builtin"
    for options in ({"physics": "pybullet"}, {"gui": True}):
        with pytest.raises(BackendError, match=r"benders-mpc\[pybullet\]"):
            CartPole(**options)


def test_a_closed_plant_does_not_move_its_successor():
    pytest.importorskip("pybullet")
    closed = CartPole()
    closed.close()
    successor = CartPole()
    with pytest.raises(BackendError, match="closed"):
        closed.apply({"force": 1.0})
    successor.apply({"force": 1.0})


@pytest.mark.parametrize(
    ("options", "message"),
    [({"seed": -1}, "seed"), ({"noise": np.nan}, "noise"), ({"x0": [0, 0]}, "shape"), ({"physics": "x"}, "physics")],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        CartPole(**options)
