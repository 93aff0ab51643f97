"""Expressions and arrays on their way in, and mistakes in them."""

import math

import numpy as np
import pytest
import rmtr

SAMPLES = np.linspace(0.1, 0.9, 7)


def evaluate(formula, samples=SAMPLES):
    grid = rmtr.Grid(samples.shape)
    k, u = grid.data("k", samples), grid.field("u")
    return rmtr.Problem(rmtr.nodes(u**2)).solve().map(rmtr.nodes(formula(k)))


@pytest.mark.parametrize(
    "formula",
    [
        *(
            getattr(np, name)
            for name in [
                "sqrt",
                "exp",
                "log",
                "sin",
                "tanh",
                "arctan",
                "arcsin",
                "arccos",
                "arcsinh",
                "arctanh",
                "log10",
                "square",
                "cbrt",
            ]
        ),
        lambda k: 1 - (2 - k) / (3 / k) * -k,
        lambda k: (-k) ** 2 - -(k**2) + 2**k**2 + (2**k) ** 2 + k**-1,
        lambda k: np.where((k > 0.3) & ~(k > 0.7) | (k == 0.1), k, np.float32(2) * k),
        lambda k: np.clip(k, 0.2, 0.6) + np.maximum(k, 0.5) + abs(k - 0.5) + np.sign(k - 0.4),
        lambda k: np.arctan2(k - 0.4, k - 0.6) + np.hypot(k, 2) + np.minimum(k, np.inf),
        lambda k: sum(np.sin(n * k) / n for n in range(1, 3000)),
    ],
)
def test_formulas_mean_what_they_do_in_numpy(formula):
    np.testing.assert_allclose(evaluate(formula), formula(SAMPLES), rtol=1e-10)


@pytest.mark.parametrize(
    ("function", "slope", "domain"),
    [
        (np.log1p, lambda k: 1 / (1 + k), (-1, np.inf)),
        (np.expm1, np.exp, (-np.inf, 700)),
        (np.arcsinh, lambda k: 1 / np.hypot(k, 1), (-np.inf, np.inf)),
        (np.arctanh, lambda k: 1 / ((1 - k) * (1 + k)), (-1, 1)),
        (np.arcsin, lambda k: ((1 - k) * (1 + k)) ** -0.5, (-1, 1)),
        (np.arccos, lambda k: -(((1 - k) * (1 + k)) ** -0.5), (-1, 1)),
    ],
)
def test_functions_keep_their_digits_where_terms_cancel(function, slope, domain):
    sizes = np.array([0, 1e-300, 1e-17, 1e-9, 1e-3, 0.49, 0.51, 1 - 1e-9, 30, 1e9])
    samples = np.array([each for each in [*sizes, *-sizes] if domain[0] < each < domain[1]])
    np.testing.assert_allclose(evaluate(function, samples), function(samples), rtol=2e-15)
    grid = rmtr.Grid(samples.shape)
    energy = rmtr.points(grid.field("u") ** 2 + function(grid.data("k", samples)))
    found = rmtr.Problem(energy).solve().gradient("k")
    np.testing.assert_allclose(found, slope(samples), rtol=1e-6)


@pytest.mark.parametrize(
    "mistake",
    [
        *(np.mean, np.average, np.median, np.max, np.min, np.ptp, np.std, np.argmax, np.any),
        *(np.flip, np.transpose, np.cumsum, np.gradient, np.nan_to_num, np.fft.fftn),
        np.maximum.reduce,
        lambda k: np.mean(a=k),
        lambda k: np.roll(k, 1),
        lambda k: np.pad(k, 1),
        lambda k: np.quantile(k, 0.5),
        lambda k: np.convolve(k, [1]),
    ],
)
def test_what_needs_the_whole_grid_is_refused(mistake):
    with pytest.raises(rmtr.ProblemError, match=r"formula at one node.*grid\.data"):
        evaluate(mistake)


@pytest.mark.parametrize("total", [np.sum, np.prod, np.add.reduce, np.linalg.norm])
def test_a_sum_of_one_expression_warns_once(total):
    with pytest.warns(UserWarning, match="does not run over the grid") as caught:
        np.testing.assert_allclose(evaluate(total), SAMPLES)
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.filterwarnings("error")
def test_arrays_of_expressions_are_arranged_and_reduced():
    def formula(k):
        pair = np.stack([k, 2 * k])
        rolled = np.roll(np.flip(np.concatenate([pair, [k**2]]), 0), 1, 0)
        return np.mean(pair, 0) + np.sum([k, k], 0) + rolled[1] + np.polyval([1, 2], np.real(k))

    np.testing.assert_allclose(evaluate(formula), formula(SAMPLES))
    np.testing.assert_allclose(evaluate(lambda k: np.dot(k, np.array([2, 3]))[1]), 3 * SAMPLES)


def test_shared_parts_are_not_written_out():
    def iterate(k):
        for _ in range(100):
            k = (k + 0.5 / k) / 2
        return k

    np.testing.assert_allclose(evaluate(iterate), math.sqrt(0.5))


def test_object_arrays_are_vectors():
    def length(k):
        vector = np.array([3, 4]) * k
        return (
            np.linalg.norm(vector) + np.sqrt(vector @ np.eye(2) @ vector) + np.sum(np.sin(vector))
        )

    np.testing.assert_allclose(
        evaluate(length), 10 * SAMPLES + np.sin(3 * SAMPLES) + np.sin(4 * SAMPLES)
    )


@pytest.mark.parametrize("dtype", ["?", "u1", "i2", ">i4", "u8", "f2", "f4", ">f8", "g"])
def test_arrays_of_any_type_order_and_stride(dtype):
    values = np.asfortranarray(np.arange(60).reshape(6, 10) % 7).astype(dtype)[::-1, ::2]
    np.testing.assert_array_equal(evaluate(lambda k: k, values), values.astype(float))


def test_what_is_masked_is_nan():
    masked = np.ma.masked_equal([1, 2, 3], 2)
    np.testing.assert_array_equal(evaluate(lambda k: k, masked), [1, np.nan, 3])


def test_a_laminate_with_results_and_maps():
    grid = rmtr.Grid((8, 4), centred=True)
    k = grid.data("k", np.where(grid.x < 0.5, 1, 3))
    u = grid.field("u", boundary={"x_min": 0, "x_max": 1})
    flux = rmtr.x_edges(rmtr.harmonic(k**2) * u.ds)
    energy = rmtr.edges(rmtr.harmonic(k**2) * u.ds**2) / 2
    solution = rmtr.Problem(
        energy, results={"through": flux, "k_mean": "2*objective"}, maps={"flux": flux}
    ).solve()
    assert solution.results == pytest.approx({"through": 1.8, "k_mean": 1.8})
    np.testing.assert_allclose(solution.map("flux"), 1.8, rtol=1e-5)
    assert solution.integrate(rmtr.nodes(grid.data("late", np.ones((8, 4))) * k)) == pytest.approx(
        2
    )


def test_operators_and_bounds():
    grid = rmtr.Grid(9, spacing=1)
    ahead = grid.operator("ahead", [0, -1, 1])
    u = grid.field("u", fixed=grid.x < 1.5, upper=4.0)
    solution = rmtr.Problem(
        rmtr.interior((ahead(u) - 1) ** 2) + rmtr.interior(0 * rmtr.lap(u))
    ).solve()
    np.testing.assert_allclose(solution["u"][1:], np.linspace(0, 4, 8), atol=1e-5)


def test_a_file_takes_nodes_data_and_parameters(tmp_path):
    path = tmp_path / "string.toml"
    path.write_text(
        'parameters.a = 1\ndata.f = "1"\nfields.u.boundary = 0\n'
        'energy = { cells = "u_x^2/2", nodes = "-a*f*u" }\n'
    )
    assert rmtr.load(path, nodes=[9], parameters={"a": 8}).solve()["u"][4] == pytest.approx(1)
    solution = rmtr.load(path, data={"f": np.full(17, 16)}).solve(parameters={"a": 2})
    assert solution["u"][8] == pytest.approx(4)
    assert solution.integrate(rmtr.nodes("f")) == pytest.approx(16)
    solution.save(tmp_path / "string.npy")
    np.testing.assert_array_equal(np.load(tmp_path / "string.npy"), solution.values)


@pytest.mark.parametrize(
    ("mistake", "cure"),
    [
        (lambda grid, u: 1 if u > 0 else 0, "np.where"),
        (lambda grid, u: math.sqrt(u), "np.sqrt"),
        (lambda grid, u: u ^ 2, r"u\*\*2"),
        (lambda grid, u: np.floor(u), "np.floor"),
        (lambda grid, u: u * np.ones(grid.nodes), "grid.data"),
        (lambda grid, u: (2 * u).dx, "chain rule"),
        (lambda grid, u: grid.z, "2D"),
        (lambda grid, u: grid.data("k", np.ones((9, 12))), "transpose"),
        (lambda grid, u: grid.data("k", np.ones((11, 8))), "at='cells'"),
        (lambda grid, u: grid.data("k", 1j), "real"),
        (lambda grid, u: grid.field("v", boundary={"left": 0}), "x_min"),
        (lambda grid, u: rmtr.Grid((1, 5)), "at least 2"),
        (lambda grid, u: rmtr.Grid((5.5, 5)), "whole"),
        (lambda grid, u: rmtr.Problem(u**2), "rmtr.cells"),
        (lambda grid, u: rmtr.Problem(rmtr.nodes(u.dx**2)).solve(), "cells"),
        (lambda grid, u: rmtr.Problem(rmtr.nodes(u * rmtr.Grid(4).field("v"))), "different grids"),
        (lambda grid, u: rmtr.Problem(rmtr.nodes(u**2)).solve(data={"k": 1}), "no data"),
        (lambda grid, u: rmtr.Problem(rmtr.nodes(u**2)).solve(threads=-1), "whole number"),
        (lambda grid, u: rmtr.Problem(rmtr.nodes(u**2)).solve(method="cg"), "auto"),
        (
            lambda grid, u: rmtr.Problem(
                rmtr.nodes(rmtr.Grid([20_000] * 3).field("v") ** 2)
            ).solve(),
            "memory",
        ),
        (lambda grid, u: rmtr.load("missing.toml"), "missing.toml"),
    ],
)
def test_a_mistake_names_its_cure(mistake, cure):
    grid = rmtr.Grid((12, 9))
    with pytest.raises(rmtr.ProblemError, match=cure):
        mistake(grid, grid.field("u"))
