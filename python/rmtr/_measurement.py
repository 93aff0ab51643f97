"""A property of a scan, as it was measured."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _core
from ._arrays import Floats, adopt
from ._errors import ProblemError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Measurement:
    """A property of a scan. It prints as a short table.

    What has a value for each axis is an array, or one number if `axis` was one number. What does
    not belong to the property or the boundary is `None`.
    """

    def __init__(self, name: str, found: dict[str, Any], is_single: bool) -> None:
        def by_axis(key: str) -> Any:
            values = found[key]
            return values and (values[0] if is_single else np.array(values))

        young, shear, poisson = map(dict, found["moduli"]) if found["moduli"] else [None] * 3
        self._summary: str = found["summary"]
        self._axes: list[int] = found["axis"]
        #: `tortuosity`, `conductivity`, `stiffness` or `permeability`.
        self.property = name
        #: The axes that were measured.
        self.axis: int | tuple[int, ...] = self._axes[0] if is_single else tuple(self._axes)
        #: The property. Without a path, tortuosity is infinite and the others are 0.
        self.value: Any = by_axis("value")
        #: If periodic, the whole tensor. Voigt's order is 00, 11, 22, 12, 02, 01.
        self.tensor: Floats | None = found["tensor"] and adopt(found["tensor"])
        #: The share of the sample that takes part: its pores, conductors or solids.
        self.volume_fraction: float = found["volume_fraction"]
        #: The share of the sample that is joined to both faces, or if periodic, goes on for ever.
        self.connected_fraction: Any = by_axis("connected_fraction")
        #: Whether that is above 0.
        self.percolates: Any = by_axis("percolates")
        #: For tortuosity: the conductivity of the sample, if that of its pores is 1.
        self.relative_diffusivity: Any = by_axis("relative_diffusivity")
        #: For tortuosity: the reciprocal of that.
        self.formation_factor: Any = by_axis("formation_factor")
        #: For permeability, if the unit is known.
        self.millidarcy: Any = by_axis("millidarcy")
        #: For stiffness between plates.
        self.force_per_displacement: Any = by_axis("force_per_displacement")
        #: For a periodic stiffness, by their axes: `"0"`, `"1"` and `"2"`.
        self.young_moduli: dict[str, float] | None = young
        #: The same, with `"12"`, `"02"` and `"01"`.
        self.shear_moduli: dict[str, float] | None = shear
        #: The same: `"01"` is the contraction along axis 1 under a stress along axis 0.
        self.poisson_ratios: dict[str, float] | None = poisson
        #: `converged`, `stalled`, `iteration_limit` or `time_limit`.
        self.status: str = found["status"]
        #: For any other status than `converged`, what happened and what may help.
        self.reason: str | None = found["reason"]
        #: The largest estimated relative error of any value, if each has one.
        self.error_estimate: float | None = found["error_estimate"]
        #: The iterations of all solves.
        self.iterations: int = found["iterations"]
        #: The time from the scan to the values, with reading.
        self.seconds: float = found["seconds"]
        #: The most memory that the process has ever held, if the system says.
        self.peak_memory_bytes: int | None = found["peak_memory_bytes"]
        #: The voxels along each axis, after the crop.
        self.shape: tuple[int, ...] = tuple(found["shape"])
        #: A letter for each axis, such as `"zyx"`, if the file's format names them.
        self.axis_letters: str | None = found["axis_letters"]
        #: The length of a voxel along each axis.
        self.voxel_size: tuple[float, ...] = tuple(found["voxel_size"])
        #: Where that came from: `given`, `file` or `default`.
        self.voxel_size_source: str = found["voxel_size_source"]
        #: The unit of the voxel size.
        self.unit: str | None = found["unit"]
        #: The conditions at the faces and the sides.
        self.boundary: str = found["boundary"]
        #: With `fields=True`, the fields by name, under a unit mean gradient or strain.
        self.fields: dict[str, Floats] = {key: adopt(values) for key, values in found["fields"]}

    def _require_fields(self) -> dict[str, Floats]:
        if not self.fields:
            raise ProblemError("the fields were not kept; measure with `fields=True`")
        return self.fields

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the fields at the voxels' centres as `.vti`, `.npy`, `.tif`, `.png` or `.csv`."""
        fields = [
            (name, np.asarray(values, np.float64).tobytes(), values.shape)
            for name, values in self._require_fields().items()
        ]
        _core.Scan.save(path, fields, (self.shape, self.voxel_size, self.axis_letters))

    def plot(self) -> Figure:
        """Draws each field with matplotlib, in the middle slice along the load."""
        fields = self._require_fields()
        from ._plot import draw_slices

        rows = {
            axis: {
                name.removesuffix(f"_axis{axis}"): values
                for name, values in fields.items()
                if len(self._axes) == 1 or name.endswith(f"_axis{axis}")
            }
            for axis in self._axes
        }
        return draw_slices({axis: row for axis, row in rows.items() if row}, self.voxel_size)

    def __repr__(self) -> str:
        return self._summary
