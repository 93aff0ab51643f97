"""Watching a solve."""

import sys
import time
from collections.abc import Callable
from typing import NamedTuple

#: A solve that ends sooner shows no bar, unless one is asked for.
_QUIET_SECONDS = 1.0
_WIDTH = 12


class Progress(NamedTuple):
    """What a callback sees at the start and after each iteration."""

    iteration: int
    objective: float
    criticality: float
    seconds: float


def has_audience() -> bool:
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


class Watcher:
    """Calls the user's callback, and draws the bar.

    The share that is done is not known, so the bar only moves.
    """

    def __init__(self, callback: Callable[[Progress], object] | None, bar: bool | None) -> None:
        self._callback = callback
        self._began = time.monotonic()
        self._due = {True: 0.0, None: _QUIET_SECONDS, False: float("inf")}[bar]
        self._status = "setting up"
        self._drawn = 0

    def __call__(self, state: tuple[list[int], bool, int, float, float, float] | None) -> bool:
        """Returns whether to stop."""
        if state is None:
            self._draw()
            return False
        nodes, is_finest, *numbers = state
        now = Progress._make(numbers)
        size = "x".join(map(str, nodes))
        self._status = f"{size}  iteration {now.iteration}  criticality {now.criticality:.1e}"
        self._draw()
        return is_finest and self._callback is not None and bool(self._callback(now))

    def say(self, status: str) -> None:
        """Draws the bar with this text."""
        self._status = status
        self._draw()

    def _draw(self) -> None:
        seconds = time.monotonic() - self._began
        if seconds >= self._due:
            self._due = seconds + 0.09
            place = abs(int(10 * seconds) % (2 * _WIDTH) - _WIDTH)
            self._show(
                f"[{' ' * place}==={' ' * (_WIDTH - place)}] {seconds:.1f} s  {self._status}"
            )

    def _show(self, line: str) -> None:
        print(f"\r{line:<{self._drawn}}", end="" if line else "\r", file=sys.stderr, flush=True)
        self._drawn = len(line)

    def close(self) -> None:
        if self._drawn:
            self._show("")
