"""The stiffest cantilever that fills a fifth of its box. Give a height, such as 8."""

import sys

import matplotlib.pyplot as plt
import numpy as np
import rmtr
from scipy.ndimage import gaussian_filter

height = int(sys.argv[1]) if len(sys.argv) > 1 else 20
grid = rmtr.Grid((2 * height + 1, height + 1, height + 1), spacing=1, element="multilinear")
density = grid.data("density", 0.2, at="cells")
fields = [grid.field(name, boundary={"x_min": 0}) for name in "uvw"]
slopes = np.array([field.grad for field in fields])
strain = (slopes + slopes.T) / 2
stored = 0.385 * np.sum(strain**2) + 0.288 * np.trace(strain) ** 2
load = rmtr.x_max((grid.z < 0.5) * fields[2])
cantilever = rmtr.Problem(rmtr.cells((1e-6 + density**3) * stored) + load)

rho, solution = np.full(grid.cells, 0.2), None
for _ in range(2 * height):
    solution = cantilever.solve(data={"density": rho}, start=solution)
    gain = gaussian_filter(rho * abs(solution.gradient("density")), 0.7) / np.maximum(1e-3, rho)
    low, high = 0.0, 1e9
    while high - low > 1e-4 * high:
        price = (low + high) / 2
        new = np.clip(np.clip(rho * np.sqrt(gain / price), rho - 0.2, rho + 0.2), 0, 1)
        low, high = (price, high) if new.mean() > 0.2 else (low, price)
    rho = new

axes = plt.figure(figsize=(6, 4), layout="constrained").add_subplot(projection="3d")
axes.voxels(rho > 0.5, facecolors="tab:orange")
axes.set(box_aspect=(2, 1, 1), title=f"Compliance {-2 * solution.objective:.1f}")
plt.savefig("topology_3d.png", dpi=80)
