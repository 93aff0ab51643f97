"""The stiffest half MBB beam, as in the 88-line code of Andreassen et al. Give a height."""

import sys

import matplotlib.pyplot as plt
import numpy as np
import rmtr
from scipy.ndimage import correlate

height = int(sys.argv[1]) if len(sys.argv) > 1 else 20
grid = rmtr.Grid((3 * height + 1, height + 1), spacing=1, element="multilinear")
density = grid.data("density", 0.5, at="cells")
u = grid.field("u", boundary={"x_min": 0})
v = grid.field("v", fixed=(grid.x > 3 * height - 0.5) & (grid.y < 0.5))
stored = (u.dx**2 + v.dy**2 + 0.6 * u.dx * v.dy + 0.35 * (u.dy + v.dx) ** 2) / 1.82
load = rmtr.points((grid.x < 0.5) * (grid.y > height - 0.5) * v)
beam = rmtr.Problem(rmtr.cells((1e-9 + density**3) * stored) + load)

cone = np.maximum(0, 2.4 - np.hypot(*np.ogrid[-2:3, -2:3]))
total = correlate(np.ones(grid.cells), cone, mode="constant")
rho, solution, change = np.full(grid.cells, 0.5), None, 1.0
while change > 0.01:
    solution = beam.solve(data={"density": rho}, start=solution)
    gain = correlate(rho * solution.gradient("density"), cone, mode="constant")
    gain /= total * np.maximum(1e-3, rho)
    low, high = 0.0, 1e9
    while high - low > 1e-3 * (low + high):
        price = (low + high) / 2
        new = np.clip(np.clip(rho * np.sqrt(2 * abs(gain) / price), rho - 0.2, rho + 0.2), 0, 1)
        low, high = (price, high) if new.mean() > 0.5 else (low, price)
    rho, change = new, abs(new - rho).max()

print(title := f"Compliance {-2 * solution.objective:.2f}")
plt.subplots(figsize=(8, 3), layout="constrained")[1].imshow(rho.T, origin="lower", cmap="gray_r")
plt.title(title)
plt.savefig("topology_2d.png", dpi=80)
