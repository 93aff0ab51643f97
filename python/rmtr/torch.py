"""A problem's minimiser as a function that PyTorch can differentiate."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import torch

from ._minimizer import pull_back, solve
from ._problem import Problem

__all__ = ["minimizer"]


def _to_numpy(tensor: torch.Tensor) -> Any:
    return tensor.detach().cpu().double().numpy()


class _Minimise(torch.autograd.Function):
    @staticmethod
    def forward(
        context: Any, call: tuple[Problem, dict[str, Any], list[str]], *tensors: torch.Tensor
    ) -> torch.Tensor:
        problem, options, names = call
        context.inputs = dict(zip(names, map(_to_numpy, tensors), strict=True))
        context.solution = solve(problem, context.inputs, options)
        context.likes = [(tensor.dtype, tensor.device) for tensor in tensors]
        types = [tensor.dtype for tensor in tensors if tensor.is_floating_point()]
        dtype = reduce(torch.promote_types, types) if types else torch.float64
        return torch.tensor(
            context.solution.values, dtype=dtype, device=tensors[0].device if tensors else None
        )

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(context: Any, weights: torch.Tensor) -> tuple[torch.Tensor | None, ...]:
        needed = dict(zip(context.inputs, context.needs_input_grad[1:], strict=True))
        found = iter(
            pull_back(
                context.solution,
                _to_numpy(weights),
                {name: value for name, value in context.inputs.items() if needed[name]},
            )
        )
        return None, *(
            torch.tensor(next(found), dtype=dtype, device=device) if is_needed else None
            for is_needed, (dtype, device) in zip(needed.values(), context.likes, strict=True)
        )


def minimizer(problem: Problem, **options: Any) -> Callable[..., torch.Tensor]:
    """A function from data and parameters, given as keywords, to the `values` of the solution.

    It raises if a run does not converge. The options are those of `Problem.solve`. The solve is in
    64 bits and on the CPU, whatever the tensors are.
    """

    def minimise(**inputs: Any) -> torch.Tensor:
        tensors = [
            each if isinstance(each, torch.Tensor) else torch.tensor(each, dtype=torch.float64)
            for each in inputs.values()
        ]
        values: torch.Tensor = _Minimise.apply((problem, options, list(inputs)), *tensors)  # type: ignore[no-untyped-call, unused-ignore]
        return values

    return minimise
