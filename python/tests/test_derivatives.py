"""Derivatives against central differences. The Rust tests cover each way that a name is used."""

import os
import subprocess
import sys
import warnings

import numpy as np
import pytest
import rmtr

K = 1 + 0.3 * np.sin(np.arange(30.0)).reshape(6, 5)


def conductor():
    grid = rmtr.Grid(K.shape)
    k, a = grid.data("k", K), grid.parameter("a", 0.7)
    u = grid.field("u", boundary={"x_min": 0, "x_max": a * grid.y})
    return rmtr.Problem(rmtr.cells(k * np.sqrt(1 + u.dx**2 + u.dy**2)) - rmtr.nodes(a * u))


def differences(measure):
    """Along a direction in `k`, and in `a`."""
    problem, h = conductor(), 1e-4

    def at(dk, da):
        return measure(problem.solve(data={"k": K + dk * K**2}, parameters={"a": 0.7 + da}))

    return pytest.approx(
        [(at(h, 0) - at(-h, 0)) / (2 * h), (at(0, h) - at(0, -h)) / (2 * h)], rel=1e-5
    )


def test_the_least_energy_and_the_minimiser():
    solution = conductor().solve()
    assert [np.sum(solution.gradient("k") * K**2), solution.gradient("a")] == differences(
        lambda each: each.objective
    )
    found = solution.vjp(K, ["k", "a"])
    assert [np.sum(found["k"] * K**2), found["a"]] == differences(
        lambda each: np.sum(K * each.values)
    )


def test_a_name_that_the_grid_depends_on_is_refused(tmp_path):
    path = tmp_path / "rod.toml"
    path.write_text(
        'grid = { nodes = [9], spacing = "h" }\nparameters.h = 1\nfields.u = {}\n'
        'energy.nodes = "(u - h)^2"\n'
    )
    with pytest.raises(rmtr.ProblemError, match="grid"):
        rmtr.load(path).solve().gradient("h")


def test_jax():
    jax = pytest.importorskip("jax")
    from rmtr.jax import minimizer

    jax.config.update("jax_enable_x64", True)
    minimiser = minimizer(conductor())
    slope = jax.grad(lambda k, a: (minimiser(k=k, a=a) ** 2).sum(), argnums=(0, 1))
    for function in [slope, jax.jit(slope)]:
        in_k, in_a = function(K, 0.7)
        assert [float(np.sum(in_k * K**2)), float(in_a)] == differences(
            lambda each: np.sum(each.values**2)
        )
    assert jax.vmap(lambda a: minimiser(a=a))(np.array([0.1, 0.2])).shape == (2, *K.shape)
    with pytest.raises(rmtr.ConvergenceError):
        minimizer(conductor(), max_iterations=0)(k=K)
    with pytest.raises(Exception, match="did not converge"):
        jax.jit(minimizer(conductor(), max_iterations=0))(k=K).block_until_ready()
    with pytest.raises(Exception, match="JVP"):
        jax.grad(lambda a: slope(K, a)[1])(0.7)


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="it needs to keep to one core")
def test_jax_compiles_a_large_problem_on_one_core():
    pytest.importorskip("jax.experimental.buffer_callback")
    script = """
import os
os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
import jax, numpy as np, rmtr, rmtr.jax
grid = rmtr.Grid((257, 257))
copy = rmtr.jax.minimizer(rmtr.Problem(rmtr.nodes((grid.field("u") - grid.data("k", 0)) ** 2)))
slope = jax.jit(jax.grad(lambda k: (copy(k=k) ** 2).sum()))(np.full(grid.nodes, 3.0))
np.testing.assert_allclose(slope, 6, rtol=1e-5)
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=300)


def test_torch():
    torch = pytest.importorskip("torch")
    from rmtr.torch import minimizer

    minimiser = minimizer(conductor())
    inputs = [torch.tensor(each, dtype=torch.float64, requires_grad=True) for each in [K, 0.7]]
    assert torch.autograd.gradcheck(lambda k, a: minimiser(k=k, a=a), inputs)


def spring():
    """Its minimiser is `k * a**2`."""
    grid = rmtr.Grid(3)
    return rmtr.Problem(
        rmtr.nodes((grid.field("u") - grid.data("k", 1) * grid.parameter("a", 1) ** 2) ** 2)
    )


def test_torch_transforms():
    torch = pytest.importorskip("torch")
    from rmtr.torch import minimizer

    func, minimiser = torch.func, minimizer(spring())
    k, a = torch.arange(1.0, 7).reshape(3, 2), torch.tensor([2.0, 3.0])
    close = torch.testing.assert_close
    close(func.vmap(lambda k: minimiser(k=k, a=2), in_dims=1)(k), 4 * k.T)
    close(func.jacrev(lambda k: minimiser(k=k, a=2))(k[:, 0]), 4 * torch.eye(3))
    slopes = func.grad(lambda k, a: minimiser(k=k, a=a).sum(), argnums=(0, 1))
    close(
        func.vmap(slopes, in_dims=(1, 0))(k, a),
        (a.outer(torch.ones(3)) * a[:, None], 2 * a * k.sum(0)),
    )
    close(func.grad(lambda a: func.vmap(lambda a: minimiser(a=a))(a).sum())(a), 6 * a)


def test_torch_refuses_second_derivatives():
    torch = pytest.importorskip("torch")
    from rmtr.torch import minimizer

    functional, func, minimiser = torch.autograd.functional, torch.func, minimizer(spring())
    for loss in [lambda a: minimiser(a=a).sum(), lambda a: (minimiser(a=a) ** 2).sum() + a**2]:
        for second in [functional.hessian, functional.jvp, lambda f, a: func.grad(func.grad(f))(a)]:
            with pytest.raises(NotImplementedError, match="only once"):
                second(loss, torch.tensor(2.0))


def test_torch_keeps_the_type_of_its_tensors():
    torch = pytest.importorskip("torch")
    from rmtr.torch import minimizer

    minimiser, k = minimizer(spring()), torch.ones(3, requires_grad=True)
    values = minimiser(a=2.0, k=k)
    values += 1
    values.sum().backward()
    torch.testing.assert_close((values, k.grad), (torch.full((3,), 5.0), torch.full((3,), 4.0)))
    assert (
        minimiser(a=2.0).dtype == minimiser(a=torch.tensor(2.0), k=k.double()).dtype == torch.double
    )


def test_a_minimizer_leaves_the_filters_of_warnings_alone():
    torch = pytest.importorskip("torch")
    from rmtr.torch import minimizer

    seen, before = [], warnings.filters[:]
    minimizer(spring(), callback=lambda _: seen.append(warnings.filters == before))(
        a=torch.ones(())
    )
    assert seen and all(seen)
