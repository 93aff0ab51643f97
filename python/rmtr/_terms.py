"""Sums of formulas over parts of the grid."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ._errors import ExpressionError
from ._expression import Expression, expression


class Terms:
    """A sum of terms, such as `rmtr.cells(...) + rmtr.nodes(...)`. They add, and scale."""

    def __init__(self, densities: dict[str, Expression]) -> None:
        self._densities = densities

    #: Makes NumPy's numbers leave their arithmetic with terms to this class.
    __array_ufunc__ = None

    def __add__(self, other: Terms | int) -> Terms:
        # `sum` starts from 0.
        if isinstance(other, (int, float)) and other == 0:
            return self
        densities = dict(self._densities)
        for region, density in require_terms(other, "what is added to a term")._densities.items():
            densities[region] = densities[region] + density if region in densities else density
        return Terms(densities)

    __radd__ = __add__

    def __mul__(self, factor: Any) -> Terms:
        factor = expression(factor)
        return Terms({region: factor * each for region, each in self._densities.items()})

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> Terms:
        return self.__mul__(1 / expression(divisor))

    def __neg__(self) -> Terms:
        return self * -1

    def __sub__(self, other: Terms) -> Terms:
        return self + -other

    def __repr__(self) -> str:
        return " + ".join(f"{region}({each!r})" for region, each in self._densities.items())


def require_terms(value: object, what: str) -> Terms:
    if not isinstance(value, Terms):
        raise ExpressionError(
            f"{what} must be terms, not {type(value).__name__}: say what a formula is summed over, "
            "as in `rmtr.cells(u.dx**2 / 2) + rmtr.nodes(-u)`"
        )
    return value


def _over(region: str, summary: str) -> Callable[[Any], Terms]:
    def term(density: Any) -> Terms:
        return Terms({region: expression(density)})

    term.__name__ = term.__qualname__ = region
    term.__doc__ = f"The sum of a density over {summary}."
    return term


cells = _over("cells", "the simplices or Gauss points of the cells. It may use `dx`, `dy`, `dz`")
nodes = _over("nodes", "all nodes, by the trapezoid rule, or on a centred grid by voxels")
interior = _over("interior", "the nodes off the boundary")
points = _over("points", "all nodes, each with a weight of 1")
edges = _over("edges", "the edges along every axis. It may use `ds`, `first`, `second`, `harmonic`")
x_edges, y_edges, z_edges = (_over(f"{axis}_edges", f"the edges along {axis}") for axis in "xyz")
x_min, y_min, z_min = (_over(f"{axis}_min", f"the face of least {axis}") for axis in "xyz")
x_max, y_max, z_max = (_over(f"{axis}_max", f"the face of greatest {axis}") for axis in "xyz")
