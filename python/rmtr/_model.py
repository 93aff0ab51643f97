"""A stated problem with its solvers, which a `Problem` and its solutions share."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from . import _core
from ._arrays import Snapshot
from ._statements import Statement, apply, native


@dataclass(frozen=True)
class File:
    """A problem file as it was read, and what replaces parts of it."""

    path: str
    text: str
    nodes: tuple[int, ...] | None
    parameters: list[tuple[str, float]]
    data: list[tuple[str, Snapshot | str]]


class Model:
    def __init__(self, origin: File | tuple[Any, ...], statements: list[Statement]) -> None:
        """`origin` is a file, or the geometry of a grid."""
        self._recipe = (origin, statements)
        self.notes: list[str] = []
        if isinstance(origin, File):
            data = [(name, native(value)) for name, value in origin.data]
            base, self.notes = _core.Problem.load(
                origin.path, origin.text, origin.nodes, origin.parameters, data
            )
        else:
            base = _core.Problem(*origin)
        self.native = apply(base, statements)
        self.fields = tuple(self.native.fields())
        nodes, self.domain, self.periodic, self.is_centred, self.is_multilinear = (
            self.native.geometry()
        )
        self.nodes = tuple(nodes)
        self.shape = (len(self.fields),) * (len(self.fields) > 1) + self.nodes
        self.operators = [name for kind, name, _, _ in statements if kind == "operator"]
        self._idle: list[_core.Solver] = []

    @contextmanager
    def solver(self) -> Iterator[_core.Solver]:
        """Lends the solver that was used last. Calls at the same time each get their own, so
        there is no lock that a `fork` could leave taken."""
        try:
            solver = self._idle.pop()
        except IndexError:
            solver = _core.Solver()
        try:
            yield solver
        finally:
            self._idle.append(solver)

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, self._recipe
