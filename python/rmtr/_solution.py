"""An answer, and what can be computed from it."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._arrays import Floats, Snapshot, adopt, numeric
from ._errors import ProblemError
from ._model import Model
from ._statements import Draft, Statement, apply, declarations_behind, declare, native, write
from ._terms import Terms, require_terms

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _derivative(outgoing: tuple[bytearray, list[int]]) -> Any:
    array = adopt(outgoing)
    return array if array.ndim else float(array)


class Solution:
    """The best point of a run, and its report. It stays valid after later solves."""

    #: After `solve(trace=True)`: an array for each column of the trace, by name.
    trace: dict[str, NDArray[Any]] | None = None

    def __init__(self, model: Model, changes: list[Statement], answer: _core.Solution) -> None:
        self._model, self._changes = model, changes
        self._answer: _core.Solution | None = answer
        self._values: Floats | None = None
        report = answer.report()
        #: `converged`, `stalled`, `unbounded`, `iteration_limit`, `time_limit` or `interrupted`.
        self.status: str = report["status"]
        #: For any other status than `converged`, what happened and what may help.
        self.reason: str | None = report["reason"]
        #: The energy.
        self.objective: float = report["objective"]
        #: The max norm of the projected gradient.
        self.criticality: float = report["criticality"]
        #: The estimated distance to the minimiser, as a share of the range, if there is one.
        self.error_estimate: float | None = report["error_estimate"]
        #: The iterations on the finest grid.
        self.iterations: int = report["iterations"]
        #: The sweeps and products on all levels, in units of the finest.
        self.work: float = report["work"]
        #: The time for set-up and solve.
        self.seconds: float = report["seconds"]
        #: The problem's results, by name.
        self.results: dict[str, float] = dict(report["results"])
        if report["trace"] is not None:
            self.trace = {
                name: np.array(column, dtype) for name, (dtype, column) in report["trace"].items()
            }

    @property
    def _native(self) -> _core.Solution:
        if self._answer is None:
            # After unpickling: a run that takes no step from these values.
            start: Statement = ("start from", "", "", numeric(self.values, "the values"))
            stated = apply(self._model.native, [*self._changes, start])
            with self._model.solver() as solver:
                self._answer = solver.solve(stated, ("auto", 1e300, 0, None, None), None, False)
        return self._answer

    @property
    def values(self) -> Floats:
        """All fields, indexed along x, y and z. With several, the field is an extra first axis."""
        if self._values is None:
            self._values = adopt(self._native.values())
        return self._values

    def __getitem__(self, name: str) -> Floats:
        """The values of one field."""
        fields = self._model.fields
        if name not in fields:
            raise KeyError(f"there is no field {name!r}; the fields are {', '.join(fields)}")
        return self.values if len(fields) == 1 else self.values[fields.index(name), ...]

    def _state(self, terms: Terms) -> tuple[_core.Problem, list[tuple[str, str]]]:
        """The problem with whatever else the terms use, and each term's region and text."""
        stated = apply(self._model.native, self._changes)
        known = {
            *stated.fields(),
            *stated.data(),
            *dict(stated.parameters()),
            *self._model.operators,
        }
        behind = declarations_behind(terms._densities.values())
        if any(each.grid.nodes != self._model.nodes for each in behind):
            raise ProblemError("the term belongs to another grid than the solution")
        drafts: list[Draft] = [
            ("term", "", region, density) for region, density in terms._densities.items()
        ]
        statements = write(
            declare([each for each in behind if each.name not in known]) + drafts, "_probe"
        )
        texts = [(region, str(text)) for kind, _, region, text in statements if kind == "term"]
        return apply(stated, [each for each in statements if each[0] != "term"]), texts

    def integrate(self, terms: Terms) -> float:
        """The sum of some terms at this answer."""
        stated, texts = self._state(require_terms(terms, "what is integrated"))
        return sum(self._native.integrate(stated, region, text) for region, text in texts)

    def map(self, term: Terms | str) -> Floats:
        """The density of one term, or the problem's map of this name.

        Over cells it has one value a cell. Any other has one a node.
        """
        if isinstance(term, str):
            return adopt(self._native.named_map(term))
        stated, texts = self._state(require_terms(term, "what is mapped"))
        if len(texts) != 1:
            raise ProblemError("a map has exactly one term; map each on its own")
        return adopt(self._native.map(stated, *texts[0]))

    def gradient(self, name: str) -> Any:
        """The derivative of the least energy: an array for data, a number for a parameter."""
        answer = self._native
        with self._model.solver() as solver:
            return _derivative(solver.gradient(answer, _name(name)))

    def vjp(self, weights: ArrayLike, names: str | Iterable[str]) -> dict[str, Any]:
        """For each name, the derivative of `np.sum(weights * self.values)`."""
        wanted = [
            _name(each)
            for each in (
                names if isinstance(names, Iterable) and not isinstance(names, str) else [names]
            )
        ]
        given, shape = numeric(weights, "the weights"), self._model.shape
        if isinstance(given, Snapshot) and given.shape != shape:
            try:
                given = numeric(np.broadcast_to(weights, shape), "the weights")
            except ValueError:
                raise ProblemError(
                    f"the weights have shape {np.shape(weights)}, but the values have {shape}"
                ) from None
        answer = self._native
        with self._model.solver() as solver:
            found = solver.vjp(answer, native(given), wanted)
        return {name: _derivative(each) for name, each in zip(wanted, found, strict=True)}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes `.npy`, `.csv`, `.tif`, `.png`, or `.vti` with the problem's maps."""
        self._native.save(path, self._model.is_picture)

    def plot(self) -> Figure:
        """Draws each field with matplotlib: a curve, a picture, or the middle slice along z."""
        from ._plot import draw

        return draw(self._model, {name: self[name] for name in self._model.fields})

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_values": self.values, "_answer": None}

    def __repr__(self) -> str:
        parts = [
            f"{self.status} after {self.iterations} iteration{'s' * (self.iterations != 1)}",
            f"{self.seconds:.3g} s",
            f"objective {self.objective:.10g}",
        ]
        parts += [f"{name} {value:.8g}" for name, value in self.results.items()]
        parts += [
            f"{', '.join(self._model.fields)} on {'x'.join(map(str, self._model.nodes))} nodes"
        ]
        return f"<rmtr.Solution: {'; '.join(parts)}>"


def _name(name: object) -> str:
    if not isinstance(name, str):
        raise ProblemError(f"give the name of data or of a parameter as text, not {name!r}")
    return name
