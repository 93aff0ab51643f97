"""NumPy's arrays on their way in and out."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._errors import ProblemError

Floats: TypeAlias = NDArray[np.float64]

_READABLE = {"f8", "f4", "u1", "u2", "u4", "u8", "i1", "i2", "i4", "i8"}


@dataclass(frozen=True)
class Snapshot:
    """The one copy of an array, in its own width, which later changes to it do not reach."""

    samples: bytes
    code: str
    shape: tuple[int, ...]

    @cached_property
    def native(self) -> _core.Array:
        return _core.Array(self.samples, self.code, self.shape)

    def __reduce__(self) -> tuple[Any, ...]:
        return Snapshot, (self.samples, self.code, self.shape)


def numeric(value: object, what: str) -> float | Snapshot:
    """A number, or an array of any real type and layout. What is masked becomes NaN."""
    try:
        array = np.asanyarray(value)
    except (TypeError, ValueError) as error:
        raise ProblemError(f"{what} is neither a number nor an array: {error}") from None
    if array.dtype.kind not in "biuf":
        found = array.dtype if array.ndim else type(value).__name__
        raise ProblemError(f"{what} has the type {found}; give real numbers")
    if np.ma.is_masked(array):
        array = np.where(np.ma.getmaskarray(array), np.nan, np.ma.getdata(array))
    array = np.asarray(array)
    if array.ndim == 0:
        return float(array)
    if array.dtype.kind == "b":
        # Pillow stores true as 255.
        array = array.view(np.uint8) != 0
        return Snapshot(array.tobytes(), "u1", array.shape)
    if not array.dtype.isnative or array.dtype.str[1:] not in _READABLE:
        array = array.astype(np.float64)
    return Snapshot(array.tobytes(), array.dtype.str[1:], array.shape)


def number(value: object, what: str) -> float:
    found = value if isinstance(value, float) else numeric(value, what)
    if isinstance(found, Snapshot):
        raise ProblemError(f"{what} must be one number, but has shape {found.shape}")
    return found


def adopt(outgoing: tuple[bytearray, list[int]]) -> Floats:
    memory, shape = outgoing
    return np.frombuffer(memory, dtype=np.float64).reshape(shape)
