"""The gallery at small sizes. Each answer is checked by NumPy and SciPy alone."""

import itertools
import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import rmtr
from scipy import integrate, sparse
from scipy.sparse.linalg import spsolve

GALLERY = Path(__file__).parents[2] / "examples"

pytestmark = pytest.mark.filterwarnings("error::rmtr.ConvergenceWarning")


@pytest.fixture
def run(request, tmp_path, monkeypatch):
    """Runs the script that the test is named after, and returns its variables."""

    def at(size):
        script = GALLERY / f"{request.node.name.removeprefix('test_')}.py"
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", [script.name, str(size)])
        names = runpy.run_path(str(script))
        assert (tmp_path / f"{script.stem}.png").read_bytes().startswith(b"\x89PNG")
        return SimpleNamespace(**names)

    return at


def gauss_slopes(fields, spacing):
    """For each Gauss point, the multilinear interpolant's slopes by field, axis and cell."""
    axes = range(1, fields.ndim)

    def slope(along, point):
        values = fields
        for axis, share in zip(axes, point, strict=True):
            low, high = np.delete(values, -1, axis), np.delete(values, 0, axis)
            values = (high - low) / spacing if axis == along else low + share * (high - low)
        return values

    for point in itertools.product(0.5 + np.array([-1, 1]) / 12**0.5, repeat=len(axes)):
        yield np.stack([slope(along, point) for along in axes], axis=1)


def assert_minimises(solution, energy, free):
    """Random moves of the free values, however small, raise the energy alike both ways."""
    values = solution.values
    assert energy(values) == pytest.approx(solution.objective, rel=1e-9)
    for move in np.random.default_rng(0).normal(0, 1e-4 * np.ptp(values), (5, *values.shape)):
        ahead, behind = (energy(values + sign * move * free) - energy(values) for sign in (1, -1))
        assert ahead > 0
        assert ahead == pytest.approx(behind, rel=0.02)


def test_every_script_has_its_test():
    assert {f"test_{script.stem}" for script in GALLERY.glob("*.py")} <= globals().keys()


def test_tortuosity(run):
    script = run(24)
    pore, size = script.scan == 0, script.size
    index = np.arange(pore.size).reshape(pore.shape)
    ends = [np.concatenate([np.delete(index, end, a).ravel() for a in range(3)]) for end in (0, -1)]
    is_open = pore.flat[ends[0]] & pore.flat[ends[1]]
    first, second = (sparse.eye(pore.size, format="csr")[end[is_open]] for end in ends)
    inlet, outlet = np.zeros((2, *pore.shape))
    inlet[0], outlet[-1] = 2 * pore[0], 2 * pore[-1]
    # The leak holds the closed pores.
    to_faces = sparse.diags((inlet + outlet).ravel() + 1e-12)
    u = spsolve((first - second).T @ (first - second) + to_faces, outlet.ravel())
    diffusivity = inlet.ravel() @ u / size
    assert script.found.value == pytest.approx(pore.mean() / diffusivity, rel=1e-6)
    flux = script.found.fields["flux"][0]
    np.testing.assert_allclose(flux.mean(axis=(1, 2)), diffusivity, rtol=1e-3)


def test_topology_2d(run):
    # The compliance that Andreassen et al. (2011) publish for their 88-line code.
    assert -2 * run(20).solution.objective == pytest.approx(216.81, rel=2e-3)


def test_topology_3d(run):
    script = run(4)
    density = script.solution.map(rmtr.cells("density"))

    def energy(fields):
        total = integrate.trapezoid(fields[2, -1, :, 0]) / 2
        for slopes in gauss_slopes(fields, 1):
            strain = (slopes + slopes.swapaxes(0, 1)) / 2
            stored = 0.385 * np.sum(strain**2, (0, 1)) + 0.288 * np.trace(strain) ** 2
            total += np.sum((1e-6 + density**3) * stored) / 8
        return total

    assert_minimises(script.solution, energy, free=np.arange(9)[:, None, None] > 0)
    assert density.mean() == pytest.approx(0.2, rel=1e-3)
    uniform = script.cantilever.solve()
    assert 0 < script.solution.objective / uniform.objective < 0.75


def test_inverse_conductivity(run):
    script = run(17)
    truth, misfit = script.truth.ravel(), script.misfit
    assert np.linalg.norm(script.found - truth) < 0.3 * np.linalg.norm(truth)
    assert misfit(script.found)[0] < misfit(truth)[0]
    difference = (misfit(0.51 * truth)[0] - misfit(0.49 * truth)[0]) / 0.02
    assert misfit(truth / 2)[1] @ truth == pytest.approx(difference, rel=1e-3)


def test_phase_field(run):
    script = run(96)
    u, before = script.phase, script.solution.map(rmtr.nodes("before"))
    laplacian = sum(np.roll(u, by, axis) - u for by in (-1, 1) for axis in (0, 1))
    np.testing.assert_allclose((u - before) / 0.8, 2 * laplacian + u - u**3, atol=2e-5)
    assert (u.min(), u.max()) == pytest.approx((-1, 1), abs=1e-3)


def test_rubber(run):
    script = run(9)

    def energy(fields):
        total = 0
        for slopes in gauss_slopes(fields, 1 / 8):
            stretch = np.eye(2) + np.moveaxis(slopes, (0, 1), (2, 3))
            swelling = np.log(np.linalg.det(stretch))
            total += np.mean(np.sum(stretch**2, (2, 3)) / 2 - 1 - swelling + 5 * swelling**2) / 4
        return total

    assert_minimises(script.solution, energy, free=np.arange(9)[:, None] % 8 > 0)
    np.testing.assert_array_equal(script.solution.values[:, [0, -1], 0], [[0, 1], [0, 0.5]])
    work = integrate.simpson([0, *script.forces], dx=0.1)
    assert work == pytest.approx(script.solution.objective, rel=1e-3)
