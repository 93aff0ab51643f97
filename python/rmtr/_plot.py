"""Draws a solution."""

import numpy as np

from ._arrays import Floats
from ._model import Model

try:
    from matplotlib import pyplot
    from matplotlib.figure import Figure
except ImportError as error:
    raise ImportError("`plot` needs matplotlib: run `pip install matplotlib`") from error


def _positions(model: Model, axis: int) -> Floats:
    (low, high), count = model.domain[axis], model.nodes[axis]
    is_closed = not (model.is_centred or "xyz"[axis] in model.periodic)
    places = np.arange(count, dtype=np.float64) + 0.5 * model.is_centred
    return low + places * (high - low) / (count - is_closed)


def draw(model: Model, fields: dict[str, Floats]) -> Figure:
    figure = pyplot.figure(figsize=(5 * len(fields), 4), layout="constrained")
    for place, (name, values) in enumerate(fields.items(), start=1):
        axes = figure.add_subplot(1, len(fields), place, xlabel="x", title=name)
        x = _positions(model, 0)
        if values.ndim == 1:
            axes.plot(x, values)
            continue
        if values.ndim == 3:
            middle = values.shape[2] // 2
            axes.set_title(f"{name} at z = {_positions(model, 2)[middle]:.3g}")
            values = values[:, :, middle]
        y = _positions(model, 1)
        half_x, half_y = (x[1] - x[0]) / 2, (y[1] - y[0]) / 2
        extent = (x[0] - half_x, x[-1] + half_x, y[0] - half_y, y[-1] + half_y)
        figure.colorbar(axes.imshow(values.T, origin="lower", extent=extent), ax=axes)
        axes.set_ylabel("y")
    return figure


def draw_slices(rows: dict[int, dict[str, Floats]], voxel_size: tuple[float, ...]) -> Figure:
    """A row of a scan's fields for each axis of the load. Vectors show their magnitude."""
    count, columns = len(voxel_size), max(map(len, rows.values()))
    figure = pyplot.figure(figsize=(4.2 * columns, 3.4 * len(rows)), layout="constrained")
    panels = figure.subplots(len(rows), columns, squeeze=False)
    for row, (load, fields) in zip(panels, rows.items(), strict=True):
        down, *cut = (axis for axis in range(count) if axis != load)
        for panel, (name, values) in zip(row, fields.items(), strict=False):
            for axis in cut:
                values = values.take(values.shape[axis - count] // 2, axis - count)
            values = np.linalg.norm(values, axis=0) if values.ndim == 3 else values
            shown = np.ma.masked_equal(values if down < load else values.T, 0)
            aspect = voxel_size[down] / voxel_size[load]
            figure.colorbar(panel.imshow(shown, aspect=aspect, interpolation="nearest"), ax=panel)
            panel.set(title=name, xlabel=f"axis {load}", ylabel=f"axis {down}", facecolor="0.85")
    return figure
