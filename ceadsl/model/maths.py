"""Functions of numbers or of generated code, so that each formula is written once."""

from collections.abc import Callable
from typing import Any

import numpy as np

# A number, an array, or a piece of code (which has a `call` method and arithmetic).
Real = Any
_LOG_LARGEST = 709


def _function(name: str, numeric: Callable[..., Real]) -> Callable[..., Real]:
    def apply(x: Real, *more: Real) -> Real:
        return x.call(name, *more) if hasattr(x, "call") else numeric(x, *more)

    return apply


def _special(name: str) -> Callable[[Real], Real]:
    def apply(x: Real) -> Real:
        import scipy.special

        return getattr(scipy.special, name)(x)

    return apply


def _log1p_exp(x: Real) -> Real:
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))  # np.logaddexp is several times slower


def _inv_logit(x: Real) -> Real:
    return 1 / (1 + np.exp(np.minimum(np.negative(x), _LOG_LARGEST)))


exp = _function("exp", np.exp)
log = _function("log", np.log)
log1m = _function("log1m", lambda x: np.log1p(-x))
sqrt = _function("sqrt", np.sqrt)
square = _function("square", np.square)
at_least = _function("at_least", np.maximum)
at_most = _function("at_most", np.minimum)
log1p_exp = _function("log1p_exp", _log1p_exp)
logit = _function("logit", lambda p: np.log(p) - np.log1p(-p))
inv_logit = _function("inv_logit", _inv_logit)
probit = _function("probit", _special("ndtri"))
inv_probit = _function("inv_probit", _special("ndtr"))
lgamma = _function("lgamma", _special("gammaln"))
