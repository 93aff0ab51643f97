"""A grid, and the fields, data, parameters and operators that are declared on it."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Snapshot, number, numeric
from ._errors import ProblemError
from ._expression import Expression, expression

Value: TypeAlias = Expression | Snapshot | float
#: A number, an array, an expression, or a formula as text.
ValueLike: TypeAlias = Expression | ArrayLike

FACES = [f"{axis}_{end}" for axis in "xyz" for end in ["min", "max"]]


@dataclass(frozen=True, eq=False)
class Declaration:
    grid: Grid
    #: Declarations may use only those with a lower number.
    order: int
    kind: str
    name: str
    #: What is said about it: the kind of statement, its face or "", and the value.
    settings: tuple[tuple[str, str, Value], ...] = ()

    @property
    def varies(self) -> bool:
        return self.kind in ("field", "data", "cell data")


def counts(nodes: Any) -> tuple[int, ...]:
    try:
        found = tuple(map(operator.index, np.atleast_1d(nodes)))
    except (TypeError, ValueError):
        found = (-1,)
    if not all(0 <= count < 2**62 for count in found):
        raise ProblemError(f"the nodes are {nodes!r}; give whole numbers, as in (65, 33)")
    return found


def _lengths(value: ArrayLike, shape: tuple[int, ...], what: str) -> Any:
    try:
        return np.broadcast_to(np.asarray(value, dtype=float), shape).tolist()
    except (TypeError, ValueError):
        raise ProblemError(f"{what}, in plain numbers; the grid has {shape[0]} axes") from None


class Grid:
    """A box with evenly spaced nodes along one to three axes.

    Args:
        nodes: The count on each axis, boundary included.
        domain: `(low, high)` for each axis. The default is the unit box.
        spacing: Instead of `domain`: the distance between nodes, for all axes or for each.
        periodic: The axes whose ends are joined, such as `["x", "y"]`.
        centred: Whether the nodes are the centres of voxels.
        element: `"simplex"` or `"multilinear"`.
    """

    def __init__(
        self,
        nodes: int | Sequence[int],
        *,
        domain: ArrayLike | None = None,
        spacing: ArrayLike | None = None,
        periodic: str | Sequence[str] = (),
        centred: bool = False,
        element: str = "simplex",
    ) -> None:
        if domain is not None and spacing is not None:
            raise ProblemError("`domain` and `spacing` exclude each other; keep one of them")
        if element not in ("simplex", "multilinear"):
            raise ProblemError(f"there is no element {element!r}; use 'simplex' or 'multilinear'")
        if centred and element != "simplex":
            raise ProblemError("a centred grid has no cells, so it has no `element`; keep one")
        #: The nodes on each axis.
        self.nodes = counts(nodes)
        axes = len(self.nodes)
        self._geometry = (
            self.nodes,
            None
            if domain is None
            else _lengths(domain, (axes, 2), "give a (low, high) for each axis"),
            None if spacing is None else _lengths(spacing, (axes,), "give a spacing for each axis"),
            tuple(map(str, periodic)),
            bool(centred),
            element == "multilinear",
        )
        #: Where each axis begins and ends.
        self.domain = tuple(
            (low, high) for low, high in _core.Problem(*self._geometry).geometry()[1]
        )
        #: The cells on each axis: one fewer than the nodes, unless it is periodic.
        self.cells = tuple(
            n - (axis not in periodic) for n, axis in zip(self.nodes, "xyz", strict=False)
        )
        intervals = self.nodes if centred else self.cells
        #: The distance between nodes along each axis.
        self.spacing = tuple(
            (high - low) / n for (low, high), n in zip(self.domain, intervals, strict=True)
        )
        self._declared: dict[str, Declaration] = {}
        self._count = 0

    def _axis(self, name: str) -> Expression:
        if "xyz".index(name) >= len(self.nodes):
            raise ProblemError(f"the grid is {len(self.nodes)}D, so it has no {name}")
        return Expression(name, (), Declaration(self, 0, "axis", name))

    @property
    def x(self) -> Expression:
        """The position along the first axis."""
        return self._axis("x")

    @property
    def y(self) -> Expression:
        """The position along the second axis."""
        return self._axis("y")

    @property
    def z(self) -> Expression:
        """The position along the third axis."""
        return self._axis("z")

    def _declare(self, kind: str, name: str, *settings: tuple[str, str, Value]) -> Declaration:
        if not (isinstance(name, str) and name.isidentifier() and name.isascii()):
            raise ProblemError(
                f"{name!r} is not a name; give the name first, in letters, digits and `_`"
            )
        self._count += 1
        self._declared[name] = Declaration(self, self._count, kind, name, settings)
        return self._declared[name]

    def _value(self, value: ValueLike, what: str, at: str = "nodes") -> Value:
        if isinstance(value, (Expression, str)):
            return expression(value)
        found, expected = numeric(value, what), self.cells if at == "cells" else self.nodes
        if isinstance(found, Snapshot) and found.shape != expected:
            cures = {
                expected[::-1]: "the first index runs along x, so transpose it",
                self.nodes: "that is one value a node, so leave out `at`",
                self.cells: "that is one value a cell, which only data with at='cells' can have",
            }
            cure = cures.get(found.shape, "give one value for each")
            raise ProblemError(
                f"{what} has shape {found.shape}, but the grid has {expected} {at}; {cure}"
            )
        return found

    def field(
        self,
        name: str,
        *,
        start: ValueLike | None = None,
        boundary: ValueLike | Mapping[str, ValueLike] | None = None,
        fixed: ValueLike | None = None,
        lower: ValueLike | None = None,
        upper: ValueLike | None = None,
    ) -> Expression:
        """Declares an unknown field.

        Args:
            start: Where it starts, and what its fixed nodes are held at. The default is 0.
            boundary: What it is held at on every face, or on some, as in `{"x_min": 0}`.
            fixed: Not zero at the nodes that stay at their start.
            lower: A bound on its unknowns.
            upper: A bound on its unknowns.
        """
        faces = boundary if isinstance(boundary, Mapping) else {"": boundary}
        for face in faces.keys() - {"", *FACES}:
            raise ProblemError(f"there is no face {face!r}; they are {', '.join(FACES)}")
        given: list[tuple[str, str, Any]] = [
            ("start", "", start),
            ("fixed", "", fixed),
            ("lower", "", lower),
            ("upper", "", upper),
        ]
        given += [("boundary", face, value) for face, value in faces.items()]
        settings = [
            (key, face, self._value(value, f"`{key}` of `{name}`"))
            for key, face, value in given
            if value is not None
        ]
        return Expression(name, (), self._declare("field", name, ("field", "", 0.0), *settings))

    def data(self, name: str, values: ValueLike, *, at: str = "nodes") -> Expression:
        """Declares known values, one for each node, or with `at="cells"` for each cell."""
        if at not in ("nodes", "cells"):
            raise ProblemError(f"data cannot be at {at!r}; use 'nodes' or 'cells'")
        kind = "cell data" if at == "cells" else "data"
        return Expression(
            name,
            (),
            self._declare(kind, name, (kind, "", self._value(values, f"data `{name}`", at))),
        )

    def parameter(self, name: str, value: float | Expression | str) -> Expression:
        """Declares a number that may change, or that follows from earlier parameters."""
        is_formula = isinstance(value, (Expression, str))
        given = expression(value) if is_formula else number(value, f"parameter `{name}`")
        return Expression(name, (), self._declare("parameter", name, ("parameter", "", given)))

    def operator(self, name: str, weights: ArrayLike) -> Callable[[Expression], Expression]:
        """Declares a constant stencil of odd width, and returns a function that applies it."""
        stencil = numeric(weights, f"operator `{name}`")
        if not isinstance(stencil, Snapshot):
            raise ProblemError(f"operator `{name}` is one number; give an array of weights")
        declaration = self._declare("operator", name, ("operator", "", stencil))

        def apply(to: Expression) -> Expression:
            expression(to)._named("an operator applied to it")
            return Expression(name, (to,), declaration)

        return apply

    def __repr__(self) -> str:
        _, _, _, periodic, centred, multilinear = self._geometry
        extras = (
            f", periodic={periodic}" * bool(periodic)
            + ", centred=True" * centred
            + ", element='multilinear'" * multilinear
        )
        return f"Grid({self.nodes}, domain={self.domain}{extras})"
