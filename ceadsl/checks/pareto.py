"""Pareto-smoothed importance weights, for many patients at once.

The method is that of Vehtari, Simpson, Gelman, Yao and Gabry (2024). The tests hold it to ArviZ's,
which takes one patient at a time, and longer to load than a small trial takes to fit.
"""

import math

import numpy as np

from ceadsl.arrays import Floats

_SHORTEST_TAIL = 5
_PRIOR_SHAPE, _PRIOR_DRAWS = 0.5, 10


def smoothed(log_ratios: Floats, efficiency: float) -> tuple[Floats, Floats]:
    """Log weights (up to a constant) and the tail's shape, k, for each row of draws.

    A row with too few distinct draws to fit a tail to is left as it is, and its k is infinite.
    """
    rows, draws = log_ratios.shape
    log_weights = log_ratios - log_ratios.max(axis=1, keepdims=True)
    length = int(3 * math.sqrt(draws / efficiency)) if draws * efficiency > 225 else draws // 5
    if length < _SHORTEST_TAIL:
        return log_weights, np.full(rows, np.inf)
    row = np.arange(rows)[:, None]
    top = np.argpartition(log_weights, -length - 1, axis=1)[:, -length - 1 :]
    top = top[row, log_weights[row, top].argsort(axis=1)]
    with np.errstate(all="ignore"):
        cutoff, tail = np.split(np.exp(log_weights[row, top]), [1], axis=1)
        shape, scale = _generalised_pareto(tail - cutoff)
        beyond = np.log1p(-(np.arange(length) + 0.5) / length)
        fitted = np.minimum(np.log(cutoff + scale * np.expm1(-shape * beyond) / shape), 0)
    sound = np.isfinite(fitted).all(axis=1) & (scale[:, 0] > 0) & (tail[:, 0] < tail[:, -1])
    log_weights[row[sound], top[sound, 1:]] = fitted[sound]
    return log_weights, np.where(sound, shape[:, 0], np.inf)


def _generalised_pareto(excess: Floats) -> tuple[Floats, Floats]:
    """Zhang and Stephens's estimates of the shape and scale of each sorted row, as columns."""
    length = excess.shape[1]
    points = 30 + int(math.sqrt(length))
    steps = 1 - np.sqrt(points / (np.arange(points) + 0.5))
    grid = 1 / excess[:, -1:] + steps / (3 * excess[:, [int(length / 4 + 0.5) - 1]])
    shapes = np.log1p(-grid[:, :, None] * excess[:, None]).mean(axis=2)
    profile = length * (np.log(-grid / shapes) - shapes - 1)
    weights = np.exp(profile - profile.max(axis=1, keepdims=True))
    rate = (grid * weights).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)
    shape = np.log1p(-rate * excess).mean(axis=1, keepdims=True)
    return (length * shape + _PRIOR_DRAWS * _PRIOR_SHAPE) / (length + _PRIOR_DRAWS), -shape / rate
