"""Writes expressions as the formulas of a problem file, with each shared part written once."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._expression import Expression

_COMPARISON, _POWER, _ATOM = 2, 5, 6
_BINDING = {"or": 0, "and": 1, "+": 3, "-": 3, "*": 4, "/": 4, "^": _POWER}
_BINDING |= dict.fromkeys(["<", "<=", ">", ">=", "==", "!="], _COMPARISON)
#: Their argument must be a name.
_AT_ENDS = {"first", "second", "harmonic"}
#: A part that is nested this deep gets a name, so that no formula passes the parser's limit.
_DEEPEST = 40


def walk(roots: Iterable[Expression]) -> Iterator[Expression]:
    """Each part once, after its arguments. A long sum is too deep for recursion."""
    seen: set[int] = set()
    stack = [(root, False) for root in roots]
    while stack:
        part, is_ready = stack.pop()
        if is_ready:
            yield part
        elif id(part) not in seen:
            seen.add(id(part))
            stack.append((part, True))
            stack.extend((argument, False) for argument in reversed(part._arguments))


class Writer:
    def __init__(self, roots: list[Expression], prefix: str = "_part") -> None:
        #: Names and their formulas, each after those that it uses.
        self.shared: list[tuple[str, str]] = []
        #: The text of each part, how tightly it binds, and how deep it nests.
        self._written: dict[int, tuple[str, int, int]] = {}
        parts = list(walk(roots))
        uses = Counter(id(argument) for part in parts for argument in part._arguments)
        uses.update(map(id, roots))
        at_ends = {
            id(part._arguments[0]) for part in parts if part._head in _AT_ENDS and part._arguments
        }
        for part in parts:
            text, binding, depth = self._write(part)
            is_shared = bool(part._arguments) and (uses[id(part)] > 1 or depth >= _DEEPEST)
            if is_shared or (id(part) in at_ends and not text.isidentifier()):
                self.shared.append((f"{prefix}{len(self.shared)}", text))
                text, binding, depth = self.shared[-1][0], _ATOM, 0
            self._written[id(part)] = (text, binding, depth)
            for argument in part._arguments:
                if uses[id(argument)] == 1:
                    del self._written[id(argument)]

    def text(self, root: Expression) -> str:
        return self._written[id(root)][0]

    def _write(self, part: Expression) -> tuple[str, int, int]:
        head, arguments = part._head, [self._written[id(each)] for each in part._arguments]
        if not arguments:
            return head, _ATOM, 0
        if head not in _BINDING:
            depth = 1 + max(depth for _, _, depth in arguments)
            return f"{head}({', '.join(text for text, _, _ in arguments)})", _ATOM, depth
        binding = _BINDING[head]
        (left, left_binding, left_depth), (right, right_binding, right_depth) = arguments
        if left_binding < binding + (binding in (_COMPARISON, _POWER)):
            left, left_depth = f"({left})", left_depth + 1
        if right_binding <= binding:
            right = f"({right})"
        symbol = head if head in "*/^" else f" {head} "
        return f"{left}{symbol}{right}", binding, max(left_depth, right_depth + 1)
