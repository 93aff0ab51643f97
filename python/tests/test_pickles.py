"""Pickles. Those in `fixtures/v1` must open in every later release: never regenerate them."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import rmtr

FIXTURES = Path(__file__).parent / "fixtures"

# Every fixture conducts through layers of 1, 2, 4 and 1 along x.
RESISTANCES = np.array([1, 1 / 2, 1 / 4, 1])
CONDUCTIVITY = 1 / RESISTANCES.mean()


def stored(name):
    return pickle.loads((FIXTURES / f"{name}.pickle").read_bytes())


def assert_profile(found, along_x):
    np.testing.assert_allclose(found, np.outer(along_x, np.ones(found.shape[1])), atol=1e-5)


def assert_conducts(problem, solution, drop=1, scale=1):
    """On four voxels along x, whose faces are held at 0 and `drop`."""
    at_centres = (np.cumsum(RESISTANCES) - RESISTANCES / 2) / RESISTANCES.sum()
    for each in [solution, problem.solve()]:
        assert each.status == "converged"
        assert each.objective == pytest.approx(scale * CONDUCTIVITY * drop**2 / 2)
        assert_profile(each["u"], drop * at_centres)
        assert_profile(each.map("flux"), [scale * CONDUCTIVITY * drop] * 4)
        assert each.integrate(rmtr.nodes("k")) == pytest.approx(2)


def assert_states_everything(solution, drop, scale, v):
    """`u` conducts through a box of 4 by 1. `v` fits a target between bounds, but for x = 0."""
    stored_energy = scale * drop**2 / (2 * RESISTANCES.sum())
    assert_profile(solution["u"], drop * np.cumsum([0, *RESISTANCES]) / RESISTANCES.sum())
    assert_profile(solution["v"], v)
    assert_profile(solution.map("flux"), [scale * drop / RESISTANCES.sum()] * 4)
    expected = {"stored": stored_energy, "doubled": 2 * stored_energy}
    assert solution.results == pytest.approx(expected)
    assert solution.gradient("half") == pytest.approx(4 * stored_energy / drop)


def test_a_released_problem_with_every_kind_of_statement():
    problem = stored("v1/stated")["problem"]
    assert (problem.fields, problem.parameters) == (("u", "v"), {"half": 0.5, "drop": 1})
    assert_states_everything(problem.solve(), drop=1, scale=1, v=[0.25, 0, 0.5, 0.75, 1])


def test_a_released_solution_keeps_the_keywords_of_its_call():
    kept = stored("v1/stated")
    solution = kept["solution"]
    assert_states_everything(solution, drop=2, scale=6, v=[0.25, 0, 0.75, 1, 1])
    assert (solution.status, solution.reason) == ("converged", None)
    assert solution.integrate(kept["energy"]) == pytest.approx(solution.objective)
    pulled = solution.vjp(1.0, "half")["half"]
    assert pulled == pytest.approx(solution["u"].sum(), rel=1e-5)
    assert min(solution.iterations, solution.work, solution.seconds) > 0
    assert max(solution.criticality, solution.error_estimate) < 1e-5


def test_released_grids_expressions_and_terms_state_new_problems():
    kept = stored("v1/stated")
    grid = kept["grid"]
    assert (grid.nodes, grid.cells, grid.domain) == ((5, 4), (4, 3), ((0, 4), (0, 1)))
    assert_profile(rmtr.Problem(kept["energy"]).solve()["v"], [0.25, 0, 0.5, 0.75, 1])
    follower = rmtr.nodes((grid.field("w") - kept["u"] - grid.x) ** 2)
    solution = rmtr.Problem(rmtr.cells(kept["density"]) + follower).solve()
    assert solution.objective == pytest.approx(1 / (2 * RESISTANCES.sum()))
    assert_profile(solution["w"] - solution["u"], range(5))


def test_a_released_problem_on_voxels():
    problem, solution = stored("v1/centred")
    assert "periodic=('y',), centred=True" in repr(problem.grid)
    assert_conducts(problem, solution)


def test_a_released_file_with_arrays_and_numbers_for_its_data():
    assert_conducts(*stored("v1/loaded-array"), drop=2, scale=0.25)


@pytest.mark.parametrize("name", ["v1/loaded-file", "v1/loaded-path"])
def test_a_released_file_with_paths_for_its_data(name, monkeypatch):
    monkeypatch.chdir(FIXTURES / "v1")
    assert_conducts(*stored(name))


def test_released_progress_errors_and_functions():
    progress, *errors, cells, harmonic = stored("v1/small")
    assert progress == rmtr.Progress(iteration=3, objective=1.5, criticality=0.25, seconds=2)
    assert [(type(each), str(each)) for each in errors] == [
        (rmtr.ProblemError, "bad"),
        (rmtr.ConvergenceError, "short"),
        (rmtr.ConvergenceWarning, "stalled"),
    ]
    assert (cells, harmonic) == (rmtr.cells, rmtr.harmonic)
