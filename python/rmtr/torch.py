"""A problem's minimiser as a function that PyTorch can differentiate."""

from collections.abc import Callable
from functools import reduce
from itertools import compress
from typing import Any, NoReturn

import torch

from ._minimizer import pull_back, solve
from ._problem import Problem
from ._solution import Solution

__all__ = ["minimizer"]

_Tensors = tuple[torch.Tensor, ...]


def _to_numpy(tensor: torch.Tensor) -> Any:
    return tensor.detach().cpu().double().numpy()


def _as_tensor(value: Any) -> torch.Tensor:
    return value if isinstance(value, torch.Tensor) else torch.tensor(value, dtype=torch.float64)


class _Call:
    """One call of a minimiser. Under `vmap` it has a solution for each member of the batch.

    A solution's ticket is its place in the list, as a tensor, so that PyTorch batches it.
    """

    def __init__(self, problem: Problem, options: dict[str, Any], inputs: dict[str, Any]) -> None:
        self._problem, self._options = problem, options
        self._solutions: list[Solution] = []
        tensors = {name: _as_tensor(value) for name, value in inputs.items()}
        self._likes = {name: (each.ndim, each.dtype, each.device) for name, each in tensors.items()}
        # As in PyTorch's arithmetic, a plain number takes the type and the device of the others.
        typed = [tensors[name] for name in inputs if not isinstance(inputs[name], (int, float))]
        floating = [each.dtype for each in typed if each.is_floating_point()]
        self._dtype = reduce(torch.promote_types, floating) if floating else torch.float64
        self._device = typed[0].device if typed else None

    def solve(self, tensors: _Tensors) -> _Tensors:
        """The values, and the ticket."""
        inputs = dict(zip(self._likes, map(_to_numpy, tensors), strict=True))
        solution = solve(self._problem, inputs, self._options)
        ticket = torch.tensor(len(self._solutions), dtype=torch.float64, device="cpu")
        self._solutions.append(solution)
        return torch.tensor(solution.values, dtype=self._dtype, device=self._device), ticket

    def pull_back(
        self, needed: list[bool], ticket: torch.Tensor, weights: torch.Tensor
    ) -> _Tensors:
        """The derivative in each input that needs one."""
        likes = dict(compress(self._likes.items(), needed))
        axes = {name: count for name, (count, _, _) in likes.items()}
        found = pull_back(self._solutions[int(ticket)], _to_numpy(weights), axes)
        return tuple(
            torch.tensor(each, dtype=dtype, device=device)
            for each, (_, dtype, device) in zip(found, likes.values(), strict=True)
        )


def _in_turn(function: Any, size: int, axes: tuple[Any, ...], arguments: tuple[Any, ...]) -> Any:
    """The rule for `vmap`: a call for each member of the batch."""

    def member(index: int) -> list[Any]:
        pairs = zip(arguments, axes, strict=True)
        return [each.select(axis, index) if isinstance(axis, int) else each for each, axis in pairs]

    results = [function.apply(*member(index)) for index in range(size)]
    return tuple(map(torch.stack, zip(*results, strict=True))), 0


class _Minimise(torch.autograd.Function):
    @staticmethod
    def forward(call: _Call, *tensors: torch.Tensor) -> _Tensors:
        return call.solve(tensors)

    @staticmethod
    def setup_context(context: Any, inputs: tuple[Any, ...], output: _Tensors) -> None:
        context.call = inputs[0]
        context.save_for_backward(output[1])

    @staticmethod
    def backward(context: Any, weights: torch.Tensor, _: torch.Tensor) -> Any:
        needed = list(context.needs_input_grad[1:])
        found = iter(_PullBack.apply(context.call, needed, *context.saved_tensors, weights))  # type: ignore[no-untyped-call, unused-ignore]
        return None, *(next(found) if is_needed else None for is_needed in needed)

    @staticmethod
    def vmap(batch: Any, axes: tuple[Any, ...], *arguments: Any) -> Any:
        return _in_turn(_Minimise, batch.batch_size, axes, arguments)


class _PullBack(torch.autograd.Function):
    """The ticket ties it to the inputs in PyTorch's graph, so a second derivative must pass here.

    `once_differentiable` cuts that tie, and so gives zeros to whoever allows unused inputs.
    """

    @staticmethod
    def forward(
        call: _Call, needed: list[bool], ticket: torch.Tensor, weights: torch.Tensor
    ) -> _Tensors:
        return call.pull_back(needed, ticket, weights)

    @staticmethod
    def setup_context(context: Any, inputs: tuple[Any, ...], output: _Tensors) -> None:
        pass

    @staticmethod
    def backward(context: Any, *weights: torch.Tensor) -> NoReturn:
        raise NotImplementedError(
            "rmtr's minimiser can be differentiated only once, in reverse mode; for second "
            "derivatives, take differences of the gradient"
        )

    @staticmethod
    def vmap(batch: Any, axes: tuple[Any, ...], *arguments: Any) -> Any:
        return _in_turn(_PullBack, batch.batch_size, axes, arguments)


def minimizer(problem: Problem, **options: Any) -> Callable[..., torch.Tensor]:
    """A function from data and parameters, given as keywords, to the `values` of the solution.

    It works under `backward` and `torch.func`'s `grad`, `jacrev` and `vmap`. It raises if a run
    does not converge, or if a second derivative is asked for. The options are those of
    `Problem.solve`. The solve is in 64 bits and on the CPU, whatever the tensors are.
    """

    def minimise(**inputs: Any) -> torch.Tensor:
        call = _Call(problem, options, inputs)
        values: torch.Tensor = _Minimise.apply(call, *map(_as_tensor, inputs.values()))[0]  # type: ignore[no-untyped-call, unused-ignore]
        return values

    return minimise
