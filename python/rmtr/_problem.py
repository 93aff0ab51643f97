"""An energy, ready to be minimised again and again."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from . import _core
from ._arrays import Snapshot, number, numeric
from ._errors import ConvergenceWarning, ProblemError
from ._expression import Expression, expression
from ._grid import Grid, ValueLike, counts
from ._model import File, Model
from ._progress import Progress, Watcher, has_audience
from ._solution import Solution
from ._statements import Draft, Statement, apply, common_grid, declarations_behind, declare, write
from ._terms import Terms, require_terms


def _drafts(kind: str, name: str, terms: Terms) -> list[Draft]:
    return [(kind, name, region, density) for region, density in terms._densities.items()]


def _count(value: int | None, what: str) -> int | None:
    if value is None:
        return None
    found = number(value, what)
    if not (found.is_integer() and 0 <= found < 2**62):
        raise ProblemError(f"{what} is {value}; give a whole number that is not negative")
    return int(found)


class Problem:
    """An energy to minimise. It keeps its compiled form, its memory and its multigrid levels.

    Args:
        energy: A sum of terms. Its fields are those that it uses, in the order of declaration.
        results: Numbers to compute from each answer: terms, or a formula of `objective`, the
            parameters and earlier results, as text.
        maps: Arrays to compute from an answer, each of one term.
    """

    def __init__(
        self,
        energy: Terms,
        *,
        results: Mapping[str, Terms | Expression | str] | None = None,
        maps: Mapping[str, Terms] | None = None,
    ) -> None:
        drafts = _drafts("term", "", require_terms(energy, "the energy"))
        for name, result in (results or {}).items():
            drafts += (
                _drafts("result", name, result)
                if isinstance(result, Terms)
                else [("result", name, "", expression(result))]
            )
        for name, term in (maps or {}).items():
            if len(require_terms(term, f"map `{name}`")._densities) != 1:
                raise ProblemError(f"map `{name}` has several terms; give it one")
            drafts += _drafts("map", name, term)
        used = declarations_behind(value for *_, value in drafts if isinstance(value, Expression))
        grid = common_grid(used)
        # Formulas that are text, and later calls, may name the others.
        names = {each.name for each in used}
        others = [
            each
            for each in grid._declared.values()
            if each.kind != "field" and each.name not in names
        ]
        known = sorted(used + others, key=lambda each: each.order)
        self._model = Model(grid._geometry, write(declare(known) + drafts, "_part"))
        self._last: dict[str, Snapshot] = {}

    @property
    def grid(self) -> Grid:
        """A grid of the same shape, with nothing declared on it."""
        model = self._model
        element = "multilinear" if model.is_multilinear else "simplex"
        return Grid(
            model.nodes,
            domain=model.domain,
            periodic=model.periodic,
            centred=model.is_centred,
            element=element,
        )

    @property
    def fields(self) -> tuple[str, ...]:
        """The names of the fields, in the order of `Solution.values`."""
        return self._model.fields

    @property
    def parameters(self) -> dict[str, float]:
        """The parameters, at their stated values."""
        return dict(self._model.native.parameters())

    def _changes(
        self,
        data: Mapping[str, ValueLike],
        parameters: Mapping[str, float],
        start: Solution | ArrayLike | None,
    ) -> list[Statement]:
        changes: list[Statement] = [
            ("new parameter", name, "", number(value, f"parameter `{name}`"))
            for name, value in parameters.items()
        ]
        for name, value in data.items():
            if isinstance(value, (Expression, str)):
                *shared, change = write(
                    [("new data", name, "", expression(value))], f"_{name}_part"
                )
                changes += [*shared, change]
                continue
            given = numeric(value, f"data `{name}`")
            if isinstance(given, Snapshot):
                # The very same values keep the levels that were built from them.
                last = self._last.get(name)
                given = self._last[name] = last if last is not None and last == given else given
            changes.append(("new data", name, "", given))
        if start is not None:
            values = start.values if isinstance(start, Solution) else start
            changes.append(("start from", "", "", numeric(values, "the start")))
        return changes

    def solve(
        self,
        *,
        data: Mapping[str, ValueLike] | None = None,
        parameters: Mapping[str, float] | None = None,
        start: Solution | ArrayLike | None = None,
        tol: float | None = None,
        method: str = "auto",
        max_iterations: int | None = None,
        max_seconds: float | None = None,
        threads: int | None = None,
        progress: bool | None = None,
        callback: Callable[[Progress], object] | None = None,
        trace: bool = False,
    ) -> Solution:
        """Minimises the energy. Every keyword holds for this call alone.

        Args:
            data: New values for data, by name.
            parameters: New values for parameters, by name.
            start: A solution, or an array like its `values`, of any resolution.
            tol: Stop at this max norm of the projected gradient. By default the answer is within
                1e-6 of the minimiser, relative to its range.
            method: `"auto"`, or one of the paper's: `"fm"`, `"mr"`, `"af"`.
            max_iterations: The most iterations on the finest grid. The default is 10,000.
            max_seconds: Return the best point after this time.
            threads: The default is all cores. The answer does not depend on it.
            progress: Whether to draw a bar. By default, long solves do in terminals and notebooks.
            callback: Gets a `Progress` after each iteration, and stops the run by returning true.
            trace: Whether to keep every iteration on every level, as the solution's `trace`.

        A run that does not converge returns its best point, with a `ConvergenceWarning`.
        """
        solution = self._solve_quietly(
            data=data,
            parameters=parameters,
            start=start,
            tol=tol,
            method=method,
            max_iterations=max_iterations,
            max_seconds=max_seconds,
            threads=threads,
            progress=progress,
            callback=callback,
            trace=trace,
        )
        if solution.status != "converged":
            warnings.warn(f"{solution.status}: {solution.reason}", ConvergenceWarning, stacklevel=2)
        return solution

    def _solve_quietly(
        self,
        *,
        data: Mapping[str, ValueLike] | None = None,
        parameters: Mapping[str, float] | None = None,
        start: Solution | ArrayLike | None = None,
        tol: float | None = None,
        method: str = "auto",
        max_iterations: int | None = None,
        max_seconds: float | None = None,
        threads: int | None = None,
        progress: bool | None = None,
        callback: Callable[[Progress], object] | None = None,
        trace: bool = False,
    ) -> Solution:
        """`solve` without its warning. To filter that out would change it for every thread."""
        changes = self._changes(data or {}, parameters or {}, start)
        stated = apply(self._model.native, changes) if changes else self._model.native
        choices = (
            str(method),
            None if tol is None else number(tol, "`tol`"),
            _count(max_iterations, "`max_iterations`"),
            None if max_seconds is None else number(max_seconds, "`max_seconds`"),
            _count(threads, "`threads`"),
        )
        bar = bool(progress) if progress is not None else None if has_audience() else False
        watcher = Watcher(callback, bar) if callback is not None or bar is not False else None
        try:
            with self._model.solver() as solver:
                answer = solver.solve(stated, choices, watcher, bool(trace))
        finally:
            if watcher is not None:
                watcher.close()
        solution = Solution(self._model, changes, answer)
        if solution.status == "converged":
            answer.check_results()
        return solution

    def __getstate__(self) -> dict[str, Any]:
        return {"_model": self._model, "_last": {}}

    def __repr__(self) -> str:
        model = self._model
        parts = [f"{', '.join(model.fields)} on {'x'.join(map(str, model.nodes))} nodes"]
        parts += [f"data {', '.join(names)}" for names in [model.native.data()] if names]
        parts += [f"{name} = {value:g}" for name, value in self.parameters.items()]
        return f"<rmtr.Problem: {'; '.join(parts)}>"


def load(
    path: str | os.PathLike[str],
    *,
    nodes: int | Sequence[int] | None = None,
    data: Mapping[str, ArrayLike | os.PathLike[str]] | None = None,
    parameters: Mapping[str, float] | None = None,
) -> Problem:
    """Reads a problem file. The keywords are `--nodes`, `--data` and `--set` of the command line.

    Data may be arrays, which set the grid's size as files do, or paths, or numbers.
    """
    files: list[tuple[str, Snapshot | str]] = []
    constants: list[Statement] = []
    for name, value in (data or {}).items():
        if isinstance(value, (str, os.PathLike)):
            files.append((name, os.path.abspath(value)))
        elif isinstance(given := numeric(value, f"data `{name}`"), Snapshot):
            files.append((name, given))
        else:
            constants.append(("new data", name, "", given))
    numbers = [
        (name, number(value, f"parameter `{name}`")) for name, value in (parameters or {}).items()
    ]
    file = File(
        os.path.abspath(path),
        _core.Problem.read(path),
        None if nodes is None else counts(nodes),
        numbers,
        files,
    )
    problem = Problem.__new__(Problem)
    problem._model, problem._last = Model(file, constants), {}
    for note in problem._model.notes:
        warnings.warn(note, stacklevel=2)
    return problem
