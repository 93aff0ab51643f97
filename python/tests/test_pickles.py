"""Pickles. Those in `fixtures/v1` must open in every later release: never regenerate them."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
import rmtr
from PIL import Image

FIXTURES = Path(__file__).parent / "fixtures"

# Every fixture conducts through layers of 1, 2, 4 and 1 along x.
RESISTANCES = np.array([1, 1 / 2, 1 / 4, 1])
CONDUCTIVITY = 1 / RESISTANCES.mean()


def stored(name):
    return pickle.loads((FIXTURES / f"{name}.pickle").read_bytes())


def reopened(value):
    return pickle.loads(pickle.dumps(value))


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


def test_a_loaded_problem_and_its_solution_hold_their_data(tmp_path):
    for name in ["layers.toml", "layers.npy"]:
        shutil.copy(FIXTURES / "v1" / name, tmp_path)
    problem = rmtr.load(tmp_path / "layers.toml")
    solution = problem.solve()
    # Neither pickling nor unpickling may look at the next sample of a batch.
    np.save(tmp_path / "layers.npy", np.full((4, 3), 5.0))
    copies = reopened((problem, solution))
    assert_conducts(*copies)
    shutil.rmtree(tmp_path)
    assert_conducts(*reopened(copies))


def test_a_pickle_holds_weights_pictures_and_replaced_files(tmp_path):
    (tmp_path / "fit.toml").write_text(
        'data = { image = { file = "none.png" }, gain = { file = "gain.npy" } }\n'
        'operators.twice.file = "twice.npy"\nfields.u = {}\n'
        'energy.nodes = "(twice(u) - gain*image)^2"\n'
    )
    grey = np.array([[0, 51, 102], [153, 204, 255]], dtype=np.uint8)
    Image.fromarray(grey).save(tmp_path / "grey.png")
    np.save(tmp_path / "gain.npy", np.ones((3, 2)))
    np.save(tmp_path / "twice.npy", [[2.0]])
    with pytest.warns(UserWarning, match="rows along x"):
        problem = rmtr.load(tmp_path / "fit.toml", data={"image": tmp_path / "grey.png", "gain": 2})
    for path in tmp_path.iterdir():
        path.unlink()
    reopened(reopened(problem)).solve().save(tmp_path / "fitted.png")
    np.testing.assert_array_equal(Image.open(tmp_path / "fitted.png"), grey)


@pytest.mark.parametrize(
    ("last", "width"), [(255, 1), (-3, 1), (-300, 2), (np.nan, 4), (2**24 + 1, 4), (0.1, 8)]
)
def test_a_pickle_keeps_every_bit_in_the_fewest_bytes(last, width, tmp_path):
    path, values = tmp_path / "p.toml", np.append(np.arange(9999) % 7, last)
    path.write_text('data.k.file = "k.npy"\nfields.u = {}\nenergy.nodes = "u^2"\n')
    np.save(tmp_path / "k.npy", values)
    kept = pickle.dumps(rmtr.load(path))
    assert len(kept) // values.size == width
    np.testing.assert_array_equal(pickle.loads(kept).solve().map(rmtr.nodes("k")), values)
