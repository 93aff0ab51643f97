"""What rmtr raises and warns of."""


class ProblemError(ValueError):
    """Bad input. The message names the cause and the cure."""


class ExpressionError(ProblemError, TypeError):
    """An expression is used as if it were a number."""


class ConvergenceWarning(RuntimeWarning):
    """A run has ended with another status than `converged`."""


class ConvergenceError(RuntimeError):
    """A run that is to be differentiated has not converged."""
