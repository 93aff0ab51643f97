"""A neo-Hookean block, pulled and sheared in steps. Give a size, such as 17."""

import sys

import matplotlib.pyplot as plt
import numpy as np
import rmtr

size = int(sys.argv[1]) if len(sys.argv) > 1 else 65
grid = rmtr.Grid((size, size), element="multilinear")
travel = grid.parameter("travel", 0.0)
u = grid.field("u", boundary={"x_min": 0, "x_max": travel})
v = grid.field("v", boundary={"x_min": 0, "x_max": travel / 2})
stretch = np.eye(2) + np.array([u.grad, v.grad])
swelling = np.log(stretch[0, 0] * stretch[1, 1] - stretch[0, 1] * stretch[1, 0])
stored = (np.sum(stretch**2) - 2) / 2 - swelling + 5 * swelling**2
block = rmtr.Problem(rmtr.cells(stored))

solution, travels, forces = None, np.linspace(0.1, 1, 10), []
for distance in travels:
    solution = block.solve(parameters={"travel": distance}, start=solution)
    forces.append(solution.gradient("travel"))

x, y = np.meshgrid(*[np.linspace(0, 1, size)] * 2, indexing="ij")
density = solution.map(rmtr.cells(stored))
figure, (shape, curve) = plt.subplots(1, 2, figsize=(8, 3.2), layout="constrained")
mesh = shape.pcolormesh(
    x + solution["u"], y + solution["v"], density, vmax=np.quantile(density, 0.98)
)
figure.colorbar(mesh)
shape.set(aspect="equal", title="Stored energy")
curve.plot(travels, forces, "o-")
curve.set(xlabel="Travel", title="Force")
figure.savefig("rubber.png", dpi=80)
