"""Turns expressions, and the declarations behind them, into statements for the solver.

Statements are plain values, so a problem pickles as its list of them.
"""

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np

from . import _core
from ._arrays import Snapshot
from ._errors import ProblemError
from ._expression import Expression
from ._grid import Declaration, Grid, Value
from ._text import Writer, walk

#: A kind, a name, a region or a face or "", and a value.
Statement: TypeAlias = tuple[str, str, str, Snapshot | str | float]
Draft: TypeAlias = tuple[str, str, str, Value]


def declarations_behind(roots: Iterable[Expression]) -> list[Declaration]:
    """All that the expressions use, directly or through each other."""
    found: dict[Declaration, None] = {}
    pending = list(roots)
    while pending:
        new = {
            part._declaration for part in walk(pending) if part._declaration is not None
        } - found.keys()
        found |= dict.fromkeys(new)
        pending = [
            value for each in new for _, _, value in each.settings if isinstance(value, Expression)
        ]
    return sorted(found, key=lambda declaration: declaration.order)


def common_grid(declarations: list[Declaration]) -> Grid:
    grids = {declaration.grid for declaration in declarations}
    if len(grids) > 1:
        raise ProblemError("the expressions belong to different grids; declare them all on one")
    if not any(declaration.kind == "field" for declaration in declarations):
        raise ProblemError("the energy uses no field; declare one with `grid.field` and use it")
    return grids.pop()


def declare(declarations: list[Declaration]) -> list[Draft]:
    named = [each for each in declarations if each.kind != "axis"]
    for count, each in enumerate(named):
        if any(each.name == earlier.name for earlier in named[:count]):
            raise ProblemError(f"two declarations are named `{each.name}`; rename one of them")
    return [(kind, each.name, face, value) for each in named for kind, face, value in each.settings]


def write(drafts: list[Draft], prefix: str) -> list[Statement]:
    writer = Writer([value for *_, value in drafts if isinstance(value, Expression)], prefix)
    statements: list[Statement] = [("shared", name, "", text) for name, text in writer.shared]
    for kind, name, key, value in drafts:
        statements.append(
            (kind, name, key, writer.text(value) if isinstance(value, Expression) else value)
        )
    return statements


def native(value: Snapshot | str | float) -> _core.Array | str | float:
    return value.native if isinstance(value, Snapshot) else value


def apply(problem: _core.Problem, statements: list[Statement]) -> _core.Problem:
    for kind, name, _, value in statements:
        if kind == "operator" and isinstance(value, Snapshot):
            weights = np.frombuffer(value.samples, dtype=value.code).tolist()
            problem = problem.with_operator(name, value.shape, weights)
    return problem.stating(
        [
            (kind, name, key, native(value))
            for kind, name, key, value in statements
            if kind != "operator"
        ]
    )
