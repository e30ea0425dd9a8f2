import json
import subprocess
import sys

import pytest

from benders._cli import main
from benders.models import NAMES

MODEL = """
from benders import MLD, Problem
STEPS = 7
print("chatter")
def problem(horizon=3):
    return Problem(MLD(E=[[1]], F=[[1]]), horizon=horizon, Q=[[1]], R=[[1]])
def start(rng):
    return {"x": rng.normal()}
"""


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def summary(capsys, *arguments):
    assert main(["simulate", *arguments, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_models_are_listed(capsys):
    assert main(["models"]) == 0
    lines = [line.split(maxsplit=1) for line in capsys.readouterr().out.splitlines()]
    assert [name for name, _ in lines] == list(NAMES)


@pytest.mark.parametrize("name", NAMES)
def test_every_model_runs(name, capsys):
    assert summary(capsys, name, "--steps", "4")["statuses"] == {"optimal": 4}


def test_the_cartpole_runs_beside_a_users_own_modules(tmp_path):
    for name in ("models", "sim"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong module')")
    command = [sys.executable, "-m", "benders", "simulate", "cartpole", "--seconds", "0.5", "--json"]
    result = json.loads(subprocess.run(command, capture_output=True, check=True, timeout=120).stdout)
    assert (result["steps"], result["fell"]) == (100, False)


def test_a_fall_is_reported(capsys):
    result = summary(capsys, "cartpole", "--noise", "60", "--physics", "builtin")
    assert result["fell"] and result["steps"] < 1000 and result["contact_steps"] > 0


def test_a_users_model(tmp_path, capsys):
    (tmp_path / "models.py").write_text(MODEL)
    result = summary(capsys, "models.py", "--horizon", "5", "--plot", "a.png", "--gif", "a.gif")
    assert (tmp_path / "a.png").exists() and (tmp_path / "a.gif").exists()
    assert (result["steps"], result["horizon"], result["plant"]) == (7, 5, "model")


@pytest.mark.parametrize(
    ("source", "arguments", "message"),
    [
        (MODEL, "cartpol", "Did you mean 'cartpole'"),
        (MODEL, "absent.py", "there is no file absent.py"),
        (MODEL, "mine.py --seconds 1", "give --steps"),
        (MODEL, "mine.py --noise 1", "--noise is for cartpole"),
        (MODEL, "mine.py --plot no/a.png", "does not exist"),
        (MODEL, "mine.py --gif mine.py", "must end in .gif"),
        (MODEL, "cartpole --seconds -1", "--seconds is -1"),
        ("def problem(:", "mine.py", "line 1"),
        ("x = 1", "mine.py", "must define problem"),
        (MODEL.replace("normal()", "nromal()"), "mine.py", "mine.py, line 8: AttributeError"),
        (MODEL.replace("start(rng)", "start()"), "mine.py", "start has the wrong arguments"),
        (MODEL.replace("return Problem", "Problem"), "mine.py", "returned a NoneType"),
        (MODEL.replace("F=[[1]]", "F=[[1]], E_theta=[[1]]"), "mine.py", "must define environment"),
    ],
)
def test_mistakes_get_a_message(source, arguments, message, tmp_path, capsys):
    (tmp_path / "mine.py").write_text(source)
    assert main(["simulate", *arguments.split()]) == 1
    assert message in capsys.readouterr().err
