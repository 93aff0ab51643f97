"""What `rmtr.jax` and `rmtr.torch` share."""

from typing import Any

import numpy as np

from ._arrays import Floats
from ._errors import ConvergenceError
from ._problem import Problem
from ._solution import Solution


def solve(problem: Problem, inputs: dict[str, Any], options: dict[str, Any]) -> Solution:
    """Solves with the inputs as data or parameters, and raises unless that converges."""
    known = problem.parameters
    data = {name: value for name, value in inputs.items() if name not in known}
    parameters = {name: value for name, value in inputs.items() if name in known}
    changes: dict[str, Any] = {
        "data": {**options.get("data", {}), **data},
        "parameters": {**options.get("parameters", {}), **parameters},
    }
    solution = problem._solve_quietly(**options | changes)
    if solution.status != "converged":
        raise ConvergenceError(
            "the run did not converge, so its derivative would be wrong. "
            f"It ended {solution.status}: {solution.reason}"
        )
    return solution


def pull_back(solution: Solution, weights: Any, axes: dict[str, int]) -> list[Floats]:
    """The derivative in each input, given its number of axes. Data given as one number gets one."""
    found = solution.vjp(weights, list(axes))
    return [
        np.asarray(found[name] if count else np.sum(found[name])) for name, count in axes.items()
    ]
