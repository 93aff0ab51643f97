"""From a scan to its tortuosity, conductivity, stiffness or permeability."""

from __future__ import annotations

import operator
import os
import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _core
from ._arrays import number
from ._errors import ConvergenceWarning, ProblemError
from ._measurement import Measurement
from ._progress import Watcher, has_audience

if TYPE_CHECKING:
    from typing_extensions import Unpack

ScanLike: TypeAlias = ArrayLike | str | os.PathLike[str]
_Phase: TypeAlias = tuple[float, float, float | None]


class Keywords(TypedDict, total=False):
    """What all four properties take."""

    axis: int | Sequence[int] | None
    boundary: str
    voxel_size: float | Sequence[float] | None
    unit: str | None
    outside: float | ScanLike | None
    crop: Sequence[slice] | str | None
    tol: float | None
    fields: bool
    threads: int | None
    max_seconds: float | None
    progress: bool | None
    shape: Sequence[int] | None
    dtype: DTypeLike | None
    header: int | None
    name: str | None
    channel: int | str | None
    calibrated: bool


_KEYWORDS = """
    Args:
        scan: An array of two or three axes, or the path of a file or of a folder of slices. A
            file's axes are those of the array that its format's usual reader returns.
        axis: One or a list. The default is all.
        boundary: `"faces"`, `"periodic-sides"`, `"periodic"`, or for stiffness `"frictionless"`.
        voxel_size: One length, or one for each axis. The default is the file's, or else 1.
        unit: Of the voxel size: `"m"`, `"mm"`, `"um"` or `"nm"`.
        outside: What is not the sample: a label, or a boolean array or file.
        crop: A slice for each axis, such as `np.s_[:200, 50:250, :]`. It comes first.
        tol: The relative error allowed in the property. The default is 1e-6.
        fields: Whether to keep the fields, for `plot` and `save` too.
        threads, max_seconds, progress: As in `Problem.solve`.
        shape, dtype, header, name, channel, calibrated: How to read a file that needs them.

    A run that does not converge returns what it has, with a `ConvergenceWarning`.
    """


def tortuosity(
    scan: ScanLike, label: float | Sequence[float] | None = None, **keywords: Unpack[Keywords]
) -> Measurement:
    """The porosity over the conductivity of the pores, if they conduct with 1.

    `label` is that of the pores, or a list. A boolean scan needs none.

    >>> import numpy as np, rmtr
    >>> scan = np.zeros((12, 9, 8), int)
    >>> scan[:, 3:6] = 255  # a wall across axis 1
    >>> rmtr.tortuosity(scan, label=0).value.round(6)
    array([ 1., inf,  1.])
    """
    return _measure(scan, ("tortuosity", _pores(label), None), keywords)


def conductivity(
    scan: ScanLike, phases: Mapping[Any, float | None] | None = None, **keywords: Unpack[Keywords]
) -> Measurement:
    """The mean flux over the mean gradient.

    `phases` gives the conductivity of each label. Without it, the scan holds conductivities.
    """
    table: list[_Phase] = [
        (label, 0.0 if k is None else number(k, f"the conductivity of label {label:g}"), None)
        for label, k in _entries(phases)
    ]
    return _measure(scan, ("conductivity", table, None), keywords)


def stiffness(
    scan: ScanLike,
    phases: Mapping[Any, tuple[float, float] | float | None] | None = None,
    *,
    poisson: float | None = None,
    **keywords: Unpack[Keywords],
) -> Measurement:
    """The mean stress over the mean strain. In 2D it is for plane strain.

    `phases` gives each label's Young's modulus and Poisson's ratio, or `None` for a void. Without
    it, the scan holds Young's moduli. `poisson` is the ratio of whatever has none of its own.
    """
    table = [_solid(label, solid) for label, solid in _entries(phases)]
    ratio = None if poisson is None else number(poisson, "`poisson`")
    return _measure(scan, ("stiffness", table, ratio), keywords)


def permeability(
    scan: ScanLike, label: float | Sequence[float] | None = None, **keywords: Unpack[Keywords]
) -> Measurement:
    """The mean velocity of Stokes flow over the mean gradient of the pressure, at unit viscosity.

    It is in `unit` squared. `label` is that of the pores, or a list. A boolean scan needs none.
    """
    return _measure(scan, ("permeability", _pores(label), None), keywords)


for _function in (tortuosity, conductivity, stiffness, permeability):
    _function.__doc__ = f"{(_function.__doc__ or '').rstrip()}\n{_KEYWORDS}"


def _listed(given: Any) -> list[Any]:
    is_list = isinstance(given, (list, tuple, range, set, frozenset)) or np.ndim(given) > 0
    return list(given) if is_list else [given]


def _pores(label: object) -> list[_Phase]:
    labels = [] if label is None else _listed(label)
    if label is not None and not labels:
        raise ProblemError("`label` is an empty list; give the label of the pores")
    return [(number(each, "`label`"), 1.0, None) for each in labels]


def _entries(phases: object) -> list[tuple[float, Any]]:
    if phases is None:
        return []
    if not (isinstance(phases, Mapping) and phases):
        raise ProblemError("give the phases as a dictionary, with an entry for each label")
    return [(number(label, "a phase's label"), matter) for label, matter in phases.items()]


def _solid(label: float, solid: object) -> _Phase:
    given = [0] if solid is None else _listed(solid)
    constants = [number(each, f"a constant of label {label:g}") for each in given]
    if len(constants) not in (1, 2):
        raise ProblemError(f"give label {label:g} a Young's modulus and a Poisson's ratio, or None")
    return label, constants[0], constants[1] if len(constants) == 2 else None


def _whole(given: Any, what: str, least: int = 0) -> int:
    try:
        value = operator.index(given)
    except TypeError:
        raise ProblemError(f"{what} must be a whole number, not {given!r}") from None
    if not least <= value < 2**62:
        raise ProblemError(f"{what} is {value}, which is out of its range")
    return value


def _slices(crop: object) -> list[tuple[int | None, int | None]]:
    cure = "give `crop` a slice without a step for each axis, such as `np.s_[:200, 50:250, :]`"
    if isinstance(crop, str):
        try:
            pairs = [part.split(":") for part in crop.split(",")]
            return [
                (
                    _end(int(start) if start.strip() else None),
                    _end(int(stop) if stop.strip() else None),
                )
                for start, stop in pairs
            ]
        except ValueError:
            raise ProblemError(cure) from None
    slices = _listed(crop)
    if not all(isinstance(each, slice) and each.step in (None, 1) for each in slices):
        raise ProblemError(cure)
    return [(_end(each.start), _end(each.stop)) for each in slices]


def _end(index: object) -> int | None:
    return None if index is None else _whole(index, "an end of the crop", -(2**62))


def _file_keys(keywords: Keywords) -> dict[str, Any]:
    shape, dtype = keywords.get("shape"), keywords.get("dtype")
    header, name, channel = keywords.get("header"), keywords.get("name"), keywords.get("channel")
    return {
        "shape": None if shape is None else [_whole(each, "`shape`", 1) for each in _listed(shape)],
        "dtype": dtype if dtype is None or isinstance(dtype, str) else np.dtype(dtype).str,
        "header": None if header is None else _whole(header, "`header`"),
        "name": None if name is None else str(name),
        "channel": None if channel is None else str(channel),
        "calibrated": bool(keywords.get("calibrated")),
    }


def _is_path(scan: object) -> bool:
    return isinstance(scan, (str, os.PathLike))


def _native(scan: Any, keys: dict[str, Any], are_shared: bool) -> _core.Scan:
    if _is_path(scan):
        return _core.Scan.open(scan, keys, are_shared)
    if np.ma.is_masked(scan):
        raise ProblemError("the scan is a masked array; give its data, and its mask as `outside`")
    try:
        array = np.asarray(scan)
    except ValueError as error:
        raise ProblemError(f"the scan is no array: {error}") from None
    if array.dtype.kind not in "biuf":
        raise ProblemError(f"the scan holds {array.dtype}; give real numbers, booleans or a path")
    code = array.dtype.str[1:]
    if code not in ("b1", "u1", "u2", "f4", "f8"):
        # Labels often come as 64-bit integers, at eight times the memory that they need.
        is_narrow = code[0] in "iu" and array.size and 0 <= array.min() <= array.max() < 256
        code = "u1" if is_narrow else "f8"
    return _core.Scan(array.astype(code, copy=False).tobytes(), code, array.shape)


def _settings(keywords: Keywords, keys: dict[str, Any]) -> dict[str, Any]:
    axis, size, unit = keywords.get("axis"), keywords.get("voxel_size"), keywords.get("unit")
    crop, tol, threads = keywords.get("crop"), keywords.get("tol"), keywords.get("threads")
    seconds = keywords.get("max_seconds")
    outside: Any = keywords.get("outside")
    if _is_path(outside) or np.ndim(outside) > 0:
        outside = _native(outside, keys, are_shared=True)
    elif outside is not None:
        outside = number(outside, "`outside`")
    return {
        "axes": None if axis is None else [_whole(each, "`axis`") for each in _listed(axis)],
        "boundary": str(keywords.get("boundary", "faces")),
        "voxel_size": None if size is None else [number(h, "`voxel_size`") for h in _listed(size)],
        "unit": None if unit is None else str(unit),
        "outside": outside,
        "crop": None if crop is None else _slices(crop),
        "tol": 1e-6 if tol is None else number(tol, "`tol`"),
        "fields": bool(keywords.get("fields")),
        "threads": None if threads is None else _whole(threads, "`threads`"),
        "max_seconds": None if seconds is None else number(seconds, "`max_seconds`"),
    }


def _measure(
    scan: ScanLike, matter: tuple[str, list[_Phase], float | None], keywords: Keywords
) -> Measurement:
    for unknown in sorted(keywords.keys() - Keywords.__annotations__.keys()):
        raise TypeError(f"{matter[0]}() got an unexpected keyword argument {unknown!r}")
    keys = _file_keys(keywords)
    unused = [key for key, value in keys.items() if value is not None and value is not False]
    if unused and not (_is_path(scan) or _is_path(keywords.get("outside"))):
        raise ProblemError(f"`{unused[0]}` is for reading a file, but the scan is an array")
    settings = _settings(keywords, keys)
    native = _native(scan, keys, are_shared=_is_path(keywords.get("outside")))

    progress = keywords.get("progress")
    watcher = Watcher(None, bool(progress) if progress is not None else None)

    def watch(_: object) -> None:
        done, solves = native.progress()
        watcher.say(f"solve {min(done + 1, solves)} of {solves}" if solves else "reading")

    is_shown = progress or (progress is None and has_audience())
    try:
        if is_shown:
            watch(None)
        found = native.measure(matter, settings, watch if is_shown else None)
    finally:
        watcher.close()
    for note in found["notes"]:
        warnings.warn(note, stacklevel=3)
    if found["status"] != "converged":
        message = f"the run ended as `{found['status']}`: {found['reason']}"
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    axis: Any = keywords.get("axis")
    return Measurement(
        matter[0], found, is_single=hasattr(axis, "__index__") and np.ndim(axis) == 0
    )
