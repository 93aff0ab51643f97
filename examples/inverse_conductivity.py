"""A conductivity recovered from scattered, noisy measurements. Give a size, such as 33."""

import sys

import matplotlib.pyplot as plt
import numpy as np
import rmtr
from scipy.optimize import minimize

size = int(sys.argv[1]) if len(sys.argv) > 1 else 65
grid = rmtr.Grid((size, size))
log_k = grid.data("log_k", 0.0)
angle = grid.parameter("angle", 0.0)
u = grid.field("u", boundary=np.cos(angle) * grid.x + np.sin(angle) * grid.y)
conductor = rmtr.Problem(rmtr.cells(np.exp(log_k) * (u.dx**2 + u.dy**2) / 2))

x, y = np.meshgrid(*[np.linspace(0, 1, size)] * 2, indexing="ij")
truth = np.exp(-50 * ((x - 0.35) ** 2 + (y - 0.6) ** 2)) - np.exp(
    -70 * ((x - 0.7) ** 2 + (y - 0.3) ** 2)
)
random = np.random.default_rng(0)
sensors = random.random(x.shape) < 200 / x.size
measured = {
    turn: conductor.solve(data={"log_k": truth}, parameters={"angle": turn}).values
    + random.normal(0, 2e-4, x.shape)
    for turn in [0, np.pi / 2]
}


def misfit(flat):
    guess = flat.reshape(x.shape)
    # A small penalty on slopes picks a smooth conductivity among those that fit.
    padded = np.pad(guess, 1)
    slope = 2e-5 * (
        4 * guess - padded[2:, 1:-1] - padded[:-2, 1:-1] - padded[1:-1, 2:] - padded[1:-1, :-2]
    )
    value = np.sum(slope * guess) / 2
    for turn, observed in measured.items():
        solution = conductor.solve(data={"log_k": guess}, parameters={"angle": turn})
        residual = sensors * (solution.values - observed)
        value += np.sum(residual**2) / 2
        slope += solution.vjp(residual, ["log_k"])["log_k"]
    return 1e4 * value, 1e4 * slope.ravel()


found = minimize(misfit, np.zeros(x.size), jac=True, method="L-BFGS-B", options={"maxiter": 80}).x

figure, panels = plt.subplots(1, 2, figsize=(8, 3.4), layout="constrained")
for panel, name, values in zip(
    panels, ["True log k, and sensors", "Recovered"], [truth, found], strict=True
):
    image = panel.imshow(
        values.reshape(x.shape).T,
        origin="lower",
        extent=(0, 1, 0, 1),
        cmap="RdBu_r",
        vmin=-1,
        vmax=1,
    )
    panel.set_title(name)
panels[0].plot(x[sensors], y[sensors], "k.", markersize=2)
figure.colorbar(image)
figure.savefig("inverse_conductivity.png", dpi=80)
