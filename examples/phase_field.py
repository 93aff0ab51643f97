"""Two phases coarsen under the Allen-Cahn equation, one minimisation a step. Give a size."""

import sys

import matplotlib.pyplot as plt
import numpy as np
import rmtr

size = int(sys.argv[1]) if len(sys.argv) > 1 else 256
grid = rmtr.Grid((size, size), spacing=1, periodic="xy")
before = grid.data("before", 0.0)
step = grid.parameter("step", 0.8)  # below 1, the energy of a step is convex
u = grid.field("u", start=before)
energy = rmtr.cells(u.dx**2 + u.dy**2) + rmtr.nodes((1 - u**2) ** 2 / 4)
implicit_euler = rmtr.Problem(energy + rmtr.nodes((u - before) ** 2 / (2 * step)))

phase = np.random.default_rng(0).normal(0, 0.1, grid.nodes)
figure, panels = plt.subplots(1, 3, figsize=(8, 2.9), layout="constrained")
shown = dict(zip([5, 20, 80], panels, strict=True))
for count in range(1, 81):
    solution = implicit_euler.solve(data={"before": phase})
    phase = solution.values
    if count in shown:
        shown[count].imshow(phase.T, origin="lower", cmap="RdBu_r", vmin=-1, vmax=1)
        shown[count].set_title(f"Step {count}, energy {solution.integrate(energy):.0f}")
figure.savefig("phase_field.png", dpi=80)
