"""Minimise an energy on a 1D, 2D or 3D grid, in time proportional to the unknowns.

>>> import numpy as np, rmtr
>>> grid = rmtr.Grid((65, 65))
>>> u = grid.field("u", boundary=grid.x * (1 - grid.x))
>>> rmtr.Problem(rmtr.cells(np.sqrt(1 + u.dx**2 + u.dy**2))).solve().status
'converged'
"""

from . import _core
from ._errors import ConvergenceError, ConvergenceWarning, ProblemError
from ._expression import Expression, first, harmonic, lap, second, where
from ._grid import Grid
from ._measurement import Measurement
from ._problem import Problem, load
from ._progress import Progress
from ._scans import conductivity, permeability, stiffness, tortuosity
from ._solution import Solution
from ._terms import (
    Terms,
    cells,
    edges,
    interior,
    nodes,
    points,
    x_edges,
    x_max,
    x_min,
    y_edges,
    y_max,
    y_min,
    z_edges,
    z_max,
    z_min,
)

__version__: str = _core.VERSION

__all__ = [
    "ConvergenceError",
    "ConvergenceWarning",
    "Expression",
    "Grid",
    "Measurement",
    "Problem",
    "ProblemError",
    "Progress",
    "Solution",
    "Terms",
    "cells",
    "conductivity",
    "edges",
    "first",
    "harmonic",
    "interior",
    "lap",
    "load",
    "nodes",
    "permeability",
    "points",
    "second",
    "stiffness",
    "tortuosity",
    "where",
    "x_edges",
    "x_max",
    "x_min",
    "y_edges",
    "y_max",
    "y_min",
    "z_edges",
    "z_max",
    "z_min",
]
