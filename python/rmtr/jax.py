"""A problem's minimiser as a function that JAX can differentiate and compile."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ._minimizer import pull_back, solve
from ._problem import Problem
from ._solution import Solution

__all__ = ["minimizer"]

try:
    from jax.experimental.buffer_callback import buffer_callback
except ImportError:
    _HAS_BUFFER_CALLBACK = False
else:
    _HAS_BUFFER_CALLBACK = True


def _staged(function: Callable[..., Any], like: Any, *arguments: Any) -> Any:
    """`pure_callback` may wait for JAX's threads to copy its arguments while it holds one, and so
    hang on one core. `buffer_callback` copies nothing, but stays on the device."""
    if not (_HAS_BUFFER_CALLBACK and jax.default_backend() == "cpu"):
        return jax.pure_callback(function, like, *arguments, vmap_method="sequential")

    def fill(_: object, outputs: Any, *buffers: Any) -> None:
        results = function(*jax.tree.map(np.asarray, buffers))
        jax.tree.map(np.copyto, jax.tree.map(np.asarray, outputs), results)

    return buffer_callback(fill, like, vmap_method="sequential")(*arguments)


def _on_host(function: Callable[..., Any], like: Any, *arguments: Any) -> Any:
    """Outside a trace it calls directly, so that exceptions keep their type."""
    if any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(arguments)):
        return _staged(function, like, *arguments)
    return jax.tree.map(jnp.asarray, function(*arguments))


def minimizer(problem: Problem, **options: Any) -> Callable[..., jax.Array]:
    """A function from data and parameters, given as keywords, to the `values` of the solution.

    It works under `grad`, `jit` and `vmap`, and raises if a run does not converge. The options are
    those of `Problem.solve`. The solve is in 64 bits, whatever JAX's precision.
    """
    latest: list[tuple[dict[str, Any], Solution]] = []

    def solution_for(inputs: dict[str, Any], start: Any = None) -> Solution:
        inputs = {name: np.array(value) for name, value in inputs.items()}
        for known, solution in latest[:]:
            if known.keys() == inputs.keys() and all(
                np.array_equal(known[name], inputs[name]) for name in known
            ):
                return solution
        solution = solve(
            problem, inputs, options if start is None else options | {"start": np.asarray(start)}
        )
        latest[:] = [(inputs, solution)]
        return solution

    def evaluate(inputs: dict[str, jax.Array]) -> Any:
        dtype = jnp.result_type(float)
        like = jax.ShapeDtypeStruct(problem._model.shape, dtype)  # type: ignore[no-untyped-call, unused-ignore]
        return _on_host(lambda given: solution_for(given).values.astype(dtype), like, inputs)

    def forward(inputs: dict[str, jax.Array]) -> tuple[Any, Any]:
        values = evaluate(inputs)
        return values, (inputs, values)

    def differentiate(inputs: dict[str, Any], values: Any, weights: Any) -> dict[str, Any]:
        axes = {name: np.ndim(value) for name, value in inputs.items()}
        found = pull_back(solution_for(inputs, values), np.asarray(weights), axes)
        return {
            name: each.astype(inputs[name].dtype) for name, each in zip(inputs, found, strict=True)
        }

    def backward(saved: tuple[Any, Any], weights: jax.Array) -> tuple[Any]:
        inputs, values = saved
        return (_on_host(differentiate, inputs, inputs, values, weights),)

    differentiable = jax.custom_vjp(evaluate)
    differentiable.defvjp(forward, backward)

    def minimise(**inputs: Any) -> jax.Array:
        return jnp.asarray(
            differentiable(
                {name: jnp.asarray(value, dtype=float) for name, value in inputs.items()}
            )
        )

    return minimise
