"""What loops in Python cost, as ratios within one run. Needs rmtr, SciPy and Cargo."""

import json
import resource
import subprocess
import sys
import tempfile
import timeit
from pathlib import Path

import numpy as np
import rmtr
import scipy.sparse
from scipy.sparse.linalg import splu

FILM = """
[grid]
nodes = [1025, 1025]
[fields.u]
boundary = "x*(1 - x)"
[energy]
cells = "sqrt(1 + u_x^2 + u_y^2)"
"""


def compare(title, ours, theirs, rounds=5):
    times = [[timeit.timeit(each, number=1) for each in (ours, theirs)] for _ in range(rounds)]
    show(title, *np.min(times, axis=0))


def show(title, ours, theirs):
    print(f"| {title} | {ours:.3g} | {theirs:.3g} | {ours / theirs:.2f} |", flush=True)


def diffusion(nodes):
    grid = rmtr.Grid(nodes)
    k, load = grid.data("k", np.exp(2 * grid.x * grid.y)), grid.parameter("load", 1)
    u = grid.field("u", boundary=0)
    slopes = [u.dx, u.dy, u.dz] if len(nodes) == 3 else [u.dx, u.dy]
    return rmtr.Problem(rmtr.cells(k * sum(s**2 for s in slopes) / 2) + rmtr.nodes(-load * u))


def element_matrix(nu=0.3):
    """Plane stress on a unit square, with the corners in C order and two values a corner."""
    law = np.array([[1, nu, 0], [nu, 1, 0], [0, 0, (1 - nu) / 2]]) / (1 - nu**2)
    points, matrix = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3), np.zeros((8, 8))
    for x in points:
        for y in points:
            along_x, along_y = np.kron([-1, 1], [1 - y, y]), np.kron([1 - x, x], [-1, 1])
            strain = np.zeros((3, 8))
            strain[0, ::2] = strain[2, 1::2] = along_x
            strain[1, 1::2] = strain[2, ::2] = along_y
            matrix += strain.T @ law @ strain / 4
    return matrix


def design_step(width=600, height=200):
    grid = rmtr.Grid((width + 1, height + 1), spacing=1, element="multilinear")
    young = grid.data("young", 1, at="cells")
    u = grid.field("u", boundary={"x_min": 0})
    v = grid.field("v", fixed=(grid.x > width - 0.5) & (grid.y < 0.5))
    stored = (u.dx**2 + v.dy**2 + 0.6 * u.dx * v.dy + 0.35 * (u.dy + v.dx) ** 2) / 1.82
    load = rmtr.points((grid.x < 0.5) * (grid.y > height - 0.5) * v)
    beam = rmtr.Problem(rmtr.cells(young * stored) + load)

    node = np.arange((width + 1) * (height + 1)).reshape(width + 1, height + 1)
    corners = np.stack([node[:-1, :-1], node[:-1, 1:], node[1:, :-1], node[1:, 1:]], axis=-1)
    places = (2 * corners[..., None] + [0, 1]).reshape(-1, 8)
    rows, columns = np.repeat(places, 8, axis=1).ravel(), np.tile(places, 8).ravel()
    free = np.setdiff1d(np.arange(2 * node.size), [*2 * node[0], 2 * node[-1, 0] + 1])
    force, element = -1.0 * (free == 2 * node[0, -1] + 1), element_matrix()

    x, y = np.indices(grid.cells)
    truss = np.minimum(abs(np.sin((x + y) / 32)), abs(np.sin((x - y) / 32))) < 0.25
    truss |= (y < 15) | (y >= height - 15) | (x < 15) | (x >= width - 15)
    for name, stiffness in [("grey", np.full(grid.cells, 0.125)), ("truss", 1e-9 + truss)]:
        found = {}

        def ours(stiffness=stiffness, found=found):
            # A new design each time, so that no levels are kept.
            found["scale"] = found.get("scale", 1) * (1 + 1e-12)
            solution = beam.solve(data={"young": stiffness * found["scale"]})
            solution.gradient("young")
            found["ours"] = -2 * solution.objective

        def theirs(stiffness=stiffness, found=found):
            matrix = scipy.sparse.csc_array((np.outer(stiffness, element).ravel(), (rows, columns)))
            factors = splu(
                matrix[free][:, free],
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=0,
                options={"SymmetricMode": True},
            )
            moved = np.zeros(2 * node.size)
            moved[free] = factors.solve(force)
            np.sum(moved[places] @ element * moved[places], axis=1)
            found["theirs"] = force @ moved[free]

        compare(f"A design step at 600x200, {name}, over SciPy's", ours, theirs, rounds=3)
        np.testing.assert_allclose(found["ours"], found["theirs"], rtol=1e-6)


def beside_the_command_line():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "film.toml")
        path.write_text(FILM)
        command = [sys.executable, "-m", "rmtr", "solve", path, "--json"]
        times = [
            (
                timeit.timeit(lambda: rmtr.load(path).solve().values, number=1),
                json.loads(subprocess.check_output(command))["seconds"],
            )
            for _ in range(5)
        ]
    show("A million unknowns, over the command line", *np.min(times, axis=0))


def solving_again(nodes=(129, 129, 129)):
    kept, loads = diffusion(nodes), iter(range(2, 99))
    solution = kept.solve()

    def first():
        diffusion(nodes).solve()

    compare(
        "A new load, over a first solve",
        lambda: kept.solve(parameters={"load": next(loads)}),
        first,
    )
    weights = np.random.default_rng(0).random(nodes)
    compare("`vjp`, over a first solve", lambda: solution.vjp(weights, ["k"]), first)


def beside_rust(loads=1000):
    """The example solves the same problem under the same loads, and times itself."""
    cargo = ["cargo", "run", "--quiet", "--release", "--package", "rmtr", "--example"]
    problem, found, times = diffusion((33, 33)), {}, []
    problem.solve()

    def ours():
        for load in range(2, loads + 2):
            found["last"] = problem.solve(parameters={"load": load})

    for _ in range(5):
        printed = subprocess.check_output(
            [*cargo, "solve_again", str(loads)], cwd=Path(__file__).parent, text=True
        )
        rust = dict(line.split(": ") for line in printed.splitlines())
        times.append((timeit.timeit(ours, number=1) / loads, float(rust["seconds a solve"])))
    np.testing.assert_allclose(found["last"].objective, float(rust["last energy"]), rtol=1e-6)
    show("A repeated solve on 33x33 nodes, over the same from Rust", *np.min(times, axis=0))


def growth():
    problem, peaks = diffusion((33, 33)), []
    for _ in range(2):
        for load in range(1000):
            problem.solve(parameters={"load": 1 + load})
        peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
    show("Peak memory after 2000 small solves, over that after 1000", *reversed(peaks))


print("| Figure | Measured | Compared with | Ratio |\n|---|---|---|---|")
growth()
beside_the_command_line()
beside_rust()
solving_again()
design_step()
