"""A stated problem with its solvers, which a `Problem` and its solutions share."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from . import _core
from ._arrays import Snapshot
from ._statements import Statement, apply, native


@dataclass(frozen=True)
class File:
    """A problem file as it was read, and what replaces parts of it.

    Pickles name this class and its fields, so a new field needs a default.
    """

    path: str
    text: str
    nodes: tuple[int, ...] | None
    parameters: list[tuple[str, float]]
    data: list[tuple[str, Snapshot | str]]
    operators: Sequence[tuple[str, list[int], list[float]]] = ()
    #: Whether an array among the data was decoded from a picture.
    is_picture: bool = False

    def load(self) -> tuple[_core.Problem, list[str]]:
        """The problem, and the notes on the files that it read."""
        data = [(name, native(value)) for name, value in self.data]
        return _core.Problem.load(
            self.path, self.text, self.nodes, self.parameters, data, self.operators
        )

    def made_whole(self, loaded: _core.Problem) -> "File":
        """The same with what its data files held when they were read, in place of their paths."""
        data = dict(self.data)
        for name in loaded.data():
            if not isinstance(data.get(name), Snapshot) and (array := loaded.array(name)):
                samples, code, shape = array
                data[name] = Snapshot(samples, code, tuple(shape))
        return replace(
            self,
            data=list(data.items()),
            operators=loaded.operators(),
            is_picture=self.is_picture or loaded.is_picture(),
        )


class Model:
    def __init__(self, origin: File | tuple[Any, ...], statements: list[Statement]) -> None:
        """`origin` is a file, or the geometry of a grid."""
        self._origin, self._statements = origin, statements
        self.notes: list[str] = []
        self.is_picture = False
        if isinstance(origin, File):
            self._base, self.notes = origin.load()
            self.is_picture = origin.is_picture or self._base.is_picture()
        else:
            self._base = _core.Problem(*origin)
        self.native = apply(self._base, statements)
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
        origin = self._origin
        if isinstance(origin, File):
            origin = origin.made_whole(self._base)
        return Model, (origin, self._statements)
