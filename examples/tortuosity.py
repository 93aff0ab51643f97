"""The tortuosity of a porous volume, and the flux through it. Give a size, such as 64."""

import sys

import matplotlib.pyplot as plt
import numpy as np
import rmtr

size = int(sys.argv[1]) if len(sys.argv) > 1 else 128

# Smoothed noise stands in for a scan, such as `tifffile.imread("scan.tif")`.
noise = np.random.default_rng(0).normal(size=(size, size, size))
wave = np.sum(np.square(np.meshgrid(*[np.fft.fftfreq(size)] * 3)), axis=0)
scan = np.fft.ifftn(np.fft.fftn(noise) * np.exp(-120 * wave)).real > 0

grid = rmtr.Grid(scan.shape, centred=True)
pore = grid.data("pore", scan == 0)
u = grid.field("u", boundary={"x_min": 0, "x_max": 1})
solution = rmtr.Problem(rmtr.edges(rmtr.harmonic(pore) * u.ds**2 / 2)).solve()
tortuosity = np.mean(scan == 0) / (2 * solution.objective)
flux = solution.map(rmtr.x_edges(rmtr.harmonic(pore) * u.ds))

figure, panels = plt.subplots(1, 2, figsize=(8, 3.4), layout="constrained")
for panel, name, values in zip(
    panels, ["Concentration", "Flux along x"], [solution["u"], flux], strict=True
):
    shown = np.where(scan, np.nan, values)[:, :, size // 2].T
    figure.colorbar(panel.imshow(shown, origin="lower"))
    panel.set(title=name, facecolor="0.8")
figure.suptitle(f"Tortuosity {tortuosity:.3f}")
figure.savefig("tortuosity.png", dpi=80)
