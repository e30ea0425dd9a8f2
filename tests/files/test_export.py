"""Other solvers read an exported step, and find the controller's optimum."""

import json

import pyscipopt
import pytest

from benders import MLD, Controller, FileError, InputError, Problem, load


def scip(path):
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.optimize()
    return model.getObjVal() if model.getStatus() == "optimal" else float("inf")


def gurobi(path):
    gp = pytest.importorskip("gurobipy")
    with gp.Env(params={"OutputFlag": 0}) as env, gp.read(str(path), env) as model:
        model.optimize()
        return model.ObjVal if model.Status == gp.GRB.OPTIMAL else float("inf")


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
@pytest.mark.parametrize("solver", [scip, gurobi])
def test_other_solvers_agree(solver, suffix, cart, room, fixtures, tmp_path):
    document = json.loads((fixtures / "cart_saved.json").read_bytes())
    for variable, name in zip(document["variables"], ["e1", "2 + inf", "End", "θ"], strict=True):
        variable["name"] = name
    document["stage"]["labels"] = ["a <= b", "a >= b", "st", "θ"]
    (tmp_path / "odd.json").write_text(json.dumps(document))
    for problem, x0, theta in [
        (cart, [1, 0.5], [1]),
        (cart, [4.5, 2.5], [1]),
        (load(tmp_path / "odd.json"), [1, 0.5], [1]),
        (room, {"température": 18, "flow": [1, -1]}, {"outdoors": 5, "price": [1, 9, 2]}),
        (Problem(MLD(E=1, G=1, H1=0, h=1), horizon=2, r_delta=-1), [0], None),
        (Problem(MLD(E=2), horizon=2, Q=1), [3], None),
    ]:
        problem.export(tmp_path / f"step{suffix}", x0, theta)
        assert solver(tmp_path / f"step{suffix}") == pytest.approx(Controller(problem).solve(x0, theta).cost, rel=2e-4)


@pytest.mark.parametrize("name", ["cart.mps", "cart.lp"])
def test_the_kept_steps_are_what_is_written(name, cart, fixtures, tmp_path):
    cart.export(tmp_path / name, [1, 0.5], [1])
    assert (tmp_path / name).read_text() == (fixtures / name).read_text()


def test_a_mistake_writes_nothing(cart, tmp_path):
    with pytest.raises(FileError, match=r"\.mps or \.lp"):
        cart.export(tmp_path / "step.txt", [0, 0], [1])
    with pytest.raises(InputError, match="theta"):
        cart.export(tmp_path / "step.lp", [0, 0])
    assert not list(tmp_path.iterdir())
