"""Derivatives against central differences. The Rust tests cover each way that a name is used."""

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


def test_torch():
    torch = pytest.importorskip("torch")
    from rmtr.torch import minimizer

    minimiser = minimizer(conductor())
    inputs = [torch.tensor(each, dtype=torch.float64, requires_grad=True) for each in [K, 0.7]]
    assert torch.autograd.gradcheck(lambda k, a: minimiser(k=k, a=a), inputs)
