"""Formulas as objects, which arithmetic and NumPy's functions build."""

from __future__ import annotations

import math
import operator
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from ._errors import ExpressionError, ProblemError

if TYPE_CHECKING:
    from ._grid import Declaration

#: Vectors and tensors have at most this many entries. A larger array is meant as data.
_MOST_COMPONENTS = 81

#: NumPy takes an expression for one number. These functions treat each entry alike, or only
#: arrange or describe their arguments, so what they give holds at every node.
_POINTWISE = {
    *("real", "imag", "real_if_close", "isreal", "iscomplex", "isrealobj", "iscomplexobj"),
    *("copy", "squeeze", "ravel", "reshape", "append", "block", "tile", "repeat", "diagflat"),
    *("atleast_1d", "atleast_2d", "atleast_3d", "broadcast_to", "broadcast_arrays", "full_like"),
    *("outer", "kron", "polyadd", "polysub", "ndim", "shape", "size"),
}
#: Code for vectors of any length may give these one component. They may also be meant for the grid.
_OVER_COMPONENTS = {"sum", "prod", "dot", "vdot", "inner", "norm", "vector_norm"}

_CURE_FOR_REDUCTIONS = (
    "For known values, apply it to the array and declare the result with `grid.data` or "
    "`grid.parameter`. For an answer, apply it to `solution.map(...)`. To sum over the grid, "
    "write a term such as `rmtr.nodes(...)`"
)


def _infix(symbol: str, *, reflected: bool = False) -> Callable[[Expression, Any], Any]:
    def combine(self: Expression, other: Any) -> Any:
        if isinstance(other, np.ndarray) and other.ndim:
            return _elementwise(combine, self, other)
        if not isinstance(other, (Expression, int, float, np.generic, np.ndarray)):
            return NotImplemented
        other = expression(other)
        return Expression(symbol, (other, self) if reflected else (self, other))

    return combine


def _function(name: str) -> Callable[[Expression], Expression]:
    return lambda self: Expression(name, (self,))


class Expression:
    """A pointwise formula of fields, data, parameters and the position.

    It holds no numbers. Arithmetic, comparisons, `&`, `|`, `~` and NumPy's functions give new ones.
    """

    __slots__ = ("_arguments", "_declaration", "_head")

    def __init__(
        self,
        head: str,
        arguments: tuple[Expression, ...] = (),
        declaration: Declaration | None = None,
    ) -> None:
        self._head = head
        self._arguments = arguments
        self._declaration = declaration

    __add__, __radd__ = _infix("+"), _infix("+", reflected=True)
    __sub__, __rsub__ = _infix("-"), _infix("-", reflected=True)
    __mul__, __rmul__ = _infix("*"), _infix("*", reflected=True)
    __truediv__, __rtruediv__ = _infix("/"), _infix("/", reflected=True)
    __pow__, __rpow__ = _infix("^"), _infix("^", reflected=True)
    __and__, __rand__ = _infix("and"), _infix("and", reflected=True)
    __or__, __ror__ = _infix("or"), _infix("or", reflected=True)
    __lt__, __le__, __gt__, __ge__ = _infix("<"), _infix("<="), _infix(">"), _infix(">=")
    __abs__ = _function("abs")
    # NumPy's functions call these on the entries of an object array.
    sqrt, exp, log = _function("sqrt"), _function("exp"), _function("log")
    sin, cos, tan = _function("sin"), _function("cos"), _function("tan")
    sinh, cosh, tanh = _function("sinh"), _function("cosh"), _function("tanh")
    arctan = _function("atan")

    def __eq__(self, other: object) -> Any:
        return _infix("==")(self, other)

    def __ne__(self, other: object) -> Any:
        return _infix("!=")(self, other)

    def __hash__(self) -> int:
        return id(self)

    def __neg__(self) -> Expression:
        return Expression("*", (expression(-1), self))

    def __pos__(self) -> Expression:
        return self

    def __invert__(self) -> Expression:
        return Expression("==", (self, expression(0)))

    def conjugate(self) -> Expression:
        return self

    def __xor__(self, other: object) -> NoReturn:
        raise ExpressionError("`^` is not a power in Python: write `u**2`")

    def __bool__(self) -> NoReturn:
        raise ExpressionError(
            "an expression differs from node to node, so it is neither true nor false: write "
            "`np.where(u > 0, a, b)` for `if`, `np.maximum` and `np.minimum` for `max` and `min`, "
            "and `&`, `|` and `~` for `and`, `or` and `not`"
        )

    def __float__(self) -> NoReturn:
        raise ExpressionError(
            "an expression is not a number: use NumPy's functions, such as `np.sqrt(u)` for "
            "`math.sqrt(u)`, and `dtype=object` for an array of expressions"
        )

    def _slope(self, along: str) -> Expression:
        declaration = self._named("a derivative")
        return Expression(f"{declaration.name}_{along}", (), declaration)

    def _named(self, what: str) -> Declaration:
        declaration = self._declaration
        if declaration is None or declaration.name != self._head or not declaration.varies:
            raise ProblemError(
                f"only a field or data has {what}: apply the chain rule, declare this with "
                "`grid.data`, or use `rmtr.lap` for second derivatives"
            )
        return declaration

    @property
    def dx(self) -> Expression:
        """The derivative of a field or of data along x, in a `cells` term."""
        return self._slope("x")

    @property
    def dy(self) -> Expression:
        """The derivative along y, in a `cells` term."""
        return self._slope("y")

    @property
    def dz(self) -> Expression:
        """The derivative along z, in a `cells` term."""
        return self._slope("z")

    @property
    def ds(self) -> Expression:
        """The slope along an edge, in an edge term."""
        return self._slope("s")

    @property
    def grad(self) -> NDArray[np.object_]:
        """The derivatives along all axes of the grid, as an array."""
        axes = "xyz"[: len(self._named("a gradient").grid.nodes)]
        return np.array([self._slope(axis) for axis in axes], dtype=object)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        if method == "reduce" and len(inputs) == 1:
            if ufunc not in (np.add, np.multiply):
                _refuse_lone(f"{ufunc.__name__}.reduce")
            _warn_of_lone(f"{ufunc.__name__}.reduce")
            return self
        build = _UFUNCS.get(ufunc.__name__)
        if build is None or method != "__call__" or keywords:
            _refuse(ufunc.__name__)
        return _elementwise(build, *inputs)

    def __array_function__(
        self, function: Any, _: object, inputs: tuple[Any, ...], keywords: dict[str, Any]
    ) -> Any:
        if function is np.where and len(inputs) == 3:
            return where(*inputs)
        if function is np.clip:
            given = dict(zip(["a", "min", "max"], inputs, strict=False))
            given |= {key.removeprefix("a_"): value for key, value in keywords.items()}
            low, high = given.get("min"), given.get("max")
            raised = given["a"] if low is None else np.maximum(given["a"], low)
            return raised if high is None else np.minimum(raised, high)
        if function in (np.zeros_like, np.ones_like):
            return expression(function is np.ones_like)
        name, arguments = function.__name__, [*inputs, *keywords.values()]
        operands = inputs[:1] or arguments
        if name in _OVER_COMPONENTS:
            if not any(np.ndim(each) for each in arguments):
                _warn_of_lone(name)
            inputs = tuple(np.asarray(each) if each is self else each for each in inputs)
        elif name not in _POINTWISE and any(isinstance(each, Expression) for each in operands):
            _refuse_lone(name)
        return function._implementation(*inputs, **keywords)

    def __repr__(self) -> str:
        from ._text import Writer

        writer = Writer([self])
        text = writer.text(self)
        shared = "".join(f", {name} = {value}" for name, value in writer.shared)
        return f"Expression({text}{shared})"


def expression(value: Any) -> Expression:
    """An expression, a number, or a formula as a problem file writes it."""
    if isinstance(value, Expression):
        return value
    if isinstance(value, str):
        return Expression(f"({value})")
    array = np.asarray(value)
    if array.ndim:
        raise ProblemError(
            f"this is an array of shape {array.shape}, where one formula is expected: sum a "
            "vector's entries, or declare values on the grid with `grid.data(name, array)`"
        )
    if isinstance(array.item(), Expression):
        return expression(array.item())
    if array.dtype.kind not in "biuf":
        raise ProblemError(f"a formula cannot hold {value!r}: use expressions and real numbers")
    found = float(array)
    if not math.isfinite(found):
        return Expression(f"({np.nan_to_num(np.sign(found)):g}/0)")
    text = repr(found).removesuffix(".0")
    return Expression(f"({text})" if text.startswith("-") else text)


def _elementwise(build: Callable[..., Any], *inputs: Any) -> Any:
    arrays = [np.asarray(each) for each in inputs]
    for array in arrays:
        if array.size > _MOST_COMPONENTS and array.dtype != object:
            expression(array)
    apply = np.frompyfunc(lambda *entries: build(*map(expression, entries)), len(arrays), 1)
    return apply(*arrays)


def _refuse(name: str) -> NoReturn:
    raise ExpressionError(
        f"`np.{name}` does not work on expressions like this: use arithmetic, `np.where`, or one "
        f"of {', '.join(sorted(_UFUNCS))}"
    )


def _refuse_lone(name: str) -> NoReturn:
    raise ExpressionError(
        f"`np.{name}` needs an array's values, but an expression is a formula at one node. "
        f"{_CURE_FOR_REDUCTIONS}. Neighbours are reached by `grid.operator`, and two formulas "
        "are compared by `np.maximum` and `np.minimum`"
    )


def _warn_of_lone(name: str) -> None:
    warnings.warn(
        f"`np.{name}` takes an expression as one component at each node, and does not run over "
        f"the grid. {_CURE_FOR_REDUCTIONS}",
        stacklevel=3,
    )


def where(condition: Any, if_true: Any, if_false: Any) -> Any:
    """`np.where`, for object arrays too. The branch that is not taken may be NaN."""
    return _elementwise(lambda *all: Expression("where", all), condition, if_true, if_false)


def first(of: Any) -> Expression:
    """In an edge term, a formula of fields and data at the lower end."""
    return Expression("first", (expression(of),))


def second(of: Any) -> Expression:
    """In an edge term, a formula of fields and data at the upper end."""
    return Expression("second", (expression(of),))


def harmonic(of: Any) -> Expression:
    """In an edge term, the harmonic mean over both ends; 0 if either is 0."""
    return Expression("harmonic", (expression(of),))


def lap(of: Expression) -> Expression:
    """The sum of the central second differences of a field or of data, on nodes."""
    expression(of)._named("a Laplacian")
    return Expression("lap", (of,))


def _log1p(a: Expression) -> Any:
    """The second part restores what `1 + a` has rounded away."""
    rounded = 1 + a
    return rounded.log() + where(abs(a) < 0.5, (a - (rounded - 1)) / rounded, 0)


def _expm1(a: Expression) -> Any:
    grown = a.exp()
    return where(abs(a) < 0.5, (a / 2).tanh() * (grown + 1), grown - 1)


def _arcsinh(a: Expression) -> Any:
    # `abs` and `sign` would give the derivative 0 at 0.
    size = where(a < 0, -a, a)
    of_size = _log1p(size + size * (size / (1 + np.hypot(size, 1))))
    return where(a < 0, -of_size, of_size)


_UFUNCS: dict[str, Callable[..., Any]] = {
    **{
        name: operator.methodcaller(name)
        for name in [
            "sqrt",
            "exp",
            "log",
            "sin",
            "cos",
            "tan",
            "sinh",
            "cosh",
            "tanh",
            "arctan",
            "conjugate",
        ]
    },
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "true_divide": operator.truediv,
    "power": operator.pow,
    "float_power": operator.pow,
    "negative": operator.neg,
    "positive": operator.pos,
    "absolute": abs,
    "fabs": abs,
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "equal": operator.eq,
    "not_equal": operator.ne,
    "logical_and": operator.and_,
    "bitwise_and": operator.and_,
    "logical_or": operator.or_,
    "bitwise_or": operator.or_,
    "logical_not": operator.invert,
    "invert": operator.invert,
    "minimum": lambda a, b: Expression("min", (a, b)),
    "maximum": lambda a, b: Expression("max", (a, b)),
    "square": lambda a: a**2,
    "reciprocal": lambda a: 1 / a,
    "hypot": lambda a, b: (a**2 + b**2).sqrt(),
    "sign": lambda a: (a > 0) - (a < 0),
    "cbrt": lambda a: np.sign(a) * abs(a) ** (1 / 3),
    "isnan": lambda a: a != a,
    "isfinite": lambda a: abs(a) < math.inf,
    "heaviside": lambda a, at_zero: where(a == 0, at_zero, a > 0),
    "exp2": lambda a: 2**a,
    "expm1": _expm1,
    "log1p": _log1p,
    "log2": lambda a: a.log() / math.log(2),
    "log10": lambda a: a.log() / math.log(10),
    "arcsin": lambda a: 2 * (a / (1 + ((1 - a) * (1 + a)).sqrt())).arctan(),
    "arccos": lambda a: 2 * ((1 - a) / (1 + a)).sqrt().arctan(),
    "arctan2": lambda y, x: where(
        (y == 0) & (x <= 0),
        math.pi * (x < 0),
        2 * where(x > 0, y / (np.hypot(x, y) + x), (np.hypot(x, y) - x) / y).arctan(),
    ),
    "arcsinh": _arcsinh,
    "arctanh": lambda a: (_log1p(a) - _log1p(-a)) / 2,
}
