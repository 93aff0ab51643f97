"""Solving again, and living in a host program."""

import multiprocessing
import pickle
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import rmtr


def membrane(size=33):
    grid = rmtr.Grid((size, size))
    load, k = grid.data("load", 1.0), grid.parameter("k", 1.0)
    u = grid.field("u", boundary=0)
    return rmtr.Problem(rmtr.cells(k * (u.dx**2 + u.dy**2) / 2) - rmtr.nodes(load * u))


def film(size=65):
    grid = rmtr.Grid((size, size))
    u = grid.field("u", boundary=grid.x * (1 - grid.x))
    return rmtr.Problem(rmtr.cells(np.sqrt(1 + u.dx**2 + u.dy**2)))


def objective(problem, load=1.0):
    return problem.solve(data={"load": load}, threads=2).objective


def test_keywords_hold_for_one_call_and_solutions_stay():
    problem, load = membrane(), np.full((33, 33), 2.0)
    first = problem.solve()
    second = problem.solve(data={"load": load}, parameters={"k": 0.5}, start=first)
    load[:] = 0
    assert second.objective == pytest.approx(8 * first.objective)
    assert problem.solve().objective == first.objective
    np.testing.assert_allclose(second["u"], 4 * first["u"], atol=1e-6)
    assert second.integrate(rmtr.nodes("load")) == pytest.approx(2)
    assert "converged" in repr(second) and "33x33" in repr(problem)


def test_a_callback_sees_each_iteration_and_can_stop():
    seen = []
    solution = film().solve(callback=seen.append)
    assert [each.iteration for each in seen] == list(range(solution.iterations + 1))
    with pytest.warns(rmtr.ConvergenceWarning, match="interrupted"):
        film().solve(callback=lambda progress: True)
    with pytest.raises(ZeroDivisionError):
        film().solve(callback=lambda progress: 1 / 0)


def test_a_bar_is_drawn_and_erased(capsys):
    film().solve(progress=True)
    shown = capsys.readouterr().err
    assert "criticality" in shown and shown.endswith(" \r")


def test_ctrl_c_raises_and_leaves_the_problem_usable():
    problem = film()
    with pytest.raises(KeyboardInterrupt):
        problem.solve(callback=lambda progress: signal.raise_signal(signal.SIGINT))
    assert problem.solve().status == "converged"


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_a_small_solve_leaves_no_thread_behind():
    script = """
import os, time, rmtr
before = os.listdir("/proc/self/task")
u = (grid := rmtr.Grid((65, 65))).field("u", boundary=0)
solution = rmtr.Problem(rmtr.cells(u.dx**2 + u.dy**2 - grid.data("f", 1) * u)).solve()
solution.values, solution.vjp(1, "f"), solution.map(rmtr.nodes(u)), solution.gradient("f")
# The system may list a thread for a moment after it was joined.
assert any(os.listdir("/proc/self/task") == before or time.sleep(0.01) for _ in range(1000))
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.filterwarnings("ignore:.*fork")
def test_threads_and_forks_give_the_same_bits():
    problem, loads = membrane(150), [1.0, 2.0, 3.0, 4.0]
    expected = [objective(problem, load) for load in loads]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(objective, [problem] * 4, loads)) == expected
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert (
            pool.starmap_async(objective, [(problem, load) for load in loads]).get(120) == expected
        )


def test_a_solution_pickles_with_all_that_it_can_do():
    solution = membrane().solve(data={"load": np.eye(33)})
    copy = pickle.loads(pickle.dumps(solution))
    np.testing.assert_array_equal(copy.values, solution.values)
    np.testing.assert_array_equal(copy.gradient("load"), solution.gradient("load"))
    assert (copy.status, copy.objective) == (solution.status, solution.objective)


def test_a_plot_has_the_values():
    solution = film(9).solve()
    np.testing.assert_array_equal(solution.plot().axes[0].images[0].get_array(), solution["u"].T)


def test_the_command_comes_along():
    command = [Path(sys.executable).with_name("rmtr"), "solve"]
    assert (
        b"converged" in subprocess.run([*command, "surf"], capture_output=True, check=True).stdout
    )
    assert subprocess.run([*command, "nothing"], capture_output=True, check=False).returncode == 2


def test_a_trace_comes_as_arrays_and_only_if_asked_for():
    problem = membrane()
    plain, traced = (problem.solve(method="fm", tol=1e-10, trace=on) for on in (False, True))
    assert plain.trace is None
    assert traced.work == plain.work
    trace = pickle.loads(pickle.dumps(traced)).trace
    finest = trace["level"] == trace["level"].max()
    assert trace["iteration"][finest].tolist() == list(range(1, traced.iterations + 1))
    assert set(trace["level"][trace["step"] == "exact"]) == {0}
    assert np.all(trace["step_norm"][trace["accepted"]] > 0)
    assert trace["objective"][-1] == traced.objective
