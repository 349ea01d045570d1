"""A metric for Stan's sampler from the posterior's curvature, at its mode or over a pilot run.

Learning a metric takes Stan most of its warm-up. A metric changes only how fast the chains
move, never what they converge to.
"""

from collections.abc import Callable

import numpy as np

from ceadsl.arrays import Floats

MOST_PARAMETERS = 600
_STEP = 1e-5
_PROBES = 40
_NEWTON_STEPS = 20
_CURVATURES, _FLATTEST = 12, 1e-3
_FAR, _NEAR = 30, 2  # the fall in log density for each unknown; and posterior SDs
# The spread of log(posterior / normal) is up to 1.3 for regular models, and over 10 for funnels.
# Each unknown that is a little skewed, as a missing value is, adds to its square.
_MISFIT, _MISFIT_EACH = 3, 0.6


Density = Callable[[Floats], tuple[float, Floats]]  # the log density and its gradient


def approximation(density: Density, near: Floats) -> tuple[Floats, Floats] | None:
    """The mode and covariance of the normal approximation, or None if it fits badly.

    Stan's optimiser stops short where the unknowns differ greatly in scale, so Newton's steps
    go on from `near`.
    """
    mode, (level, slope) = near, density(near)
    for _ in range(_NEWTON_STEPS):
        if not np.isfinite(matrix := _curvature(density, mode)).all():
            return None
        sizes, axes = np.linalg.eigh(matrix)
        step = axes @ (slope @ axes / np.maximum(np.abs(sizes), 1e-12))
        if step @ slope < 1:
            return _if_close(density, mode, axes / np.sqrt(sizes)) if sizes[0] > 0 else None
        further = (mode + step / 2**halvings for halvings in range(30))
        if (higher := next((x for x in further if height(density, x) > level), None)) is None:
            return None
        mode, (level, slope) = higher, density(higher)
    return None


def _curvature(density: Density, point: Floats) -> Floats:
    steps = _STEP * np.eye(len(point))
    rows = np.array([density(point - step)[1] - density(point + step)[1] for step in steps])
    return (rows + rows.T) / (4 * _STEP)


def _root(density: Density, points: Floats) -> Floats:
    """Of the inverse of the mean curvature."""
    matrix = np.mean([_curvature(density, point) for point in points], axis=0)
    if not np.isfinite(matrix).all():
        raise ValueError("the curvature is not finite")
    return inverse_root(matrix)


def inverse_root(matrix: Floats) -> Floats:
    """Of a curvature, made positive. Each column is as near to one unknown as it can be."""
    units = np.sqrt(np.maximum(np.abs(np.diag(matrix)), 1e-12))
    sizes, axes = np.linalg.eigh(matrix / np.outer(units, units))
    root: Floats = axes / np.sqrt(np.maximum(np.abs(sizes), _FLATTEST)) @ axes.T / units[:, None]
    return root


def _square(root: Floats) -> Floats:
    found = root @ root.T
    return (found + found.T) / 2


def at_starts(density: Density, starts: Floats) -> Floats:
    """A rough metric, for a pilot run."""
    return _square(_root(density, starts))


def over_pilot(density: Density, pilot: Floats) -> Floats:
    """From draws by (chain, draw, unknown), for a posterior that its mode does not describe.

    The mean curvature needs far fewer draws than a covariance does. It is too cautious along a
    bend, so it is widened by half of what the draws show.
    """
    draws = pilot.reshape(-1, pilot.shape[-1])
    root = _root(density, draws[np.linspace(0, len(draws) - 1, _CURVATURES).astype(int)])
    axes, sizes = _beyond_noise(root, draws, 1)
    return _square(axes * sizes**0.25)


def widened(metric: Floats, draws: Floats, margin: float) -> Floats | None:
    """As wide as the draws, in each direction in which they are far wider. None if in none."""
    axes, sizes = _beyond_noise(np.linalg.cholesky(metric).astype(float), draws, margin)
    return _square(axes * sizes**0.5) if (sizes > 1).any() else None


def _beyond_noise(root: Floats, draws: Floats, margin: float) -> tuple[Floats, Floats]:
    """Another root; and the draws' variance along each of its axes, or 1 if that may be noise."""
    if not np.isfinite(draws).all():
        raise ValueError("a draw is on a bound")
    sizes, axes = np.linalg.eigh(np.atleast_2d(np.cov(np.linalg.solve(root, draws.T))))
    noise = (1 + (2 * len(root) / len(draws)) ** 0.5) ** 2  # Marchenko and Pastur's edge
    return root @ axes, np.where(sizes > margin * noise, sizes, 1)


def height(density: Density, point: Floats) -> float:
    try:
        return density(point)[0]
    except RuntimeError:  # Stan's way to say that there is no density here
        return -np.inf


def _if_close(density: Density, mode: Floats, root: Floats) -> tuple[Floats, Floats] | None:
    scores = np.random.default_rng(0).normal(size=(_PROBES, len(mode)))
    ratios = np.array([density(mode + root @ z)[0] + z @ z / 2 for z in scores])
    if not np.isfinite(ratios).all():
        return None
    low, high = np.percentile(ratios, [16, 84])  # an SD would turn on the one furthest probe
    if (high - low) / 2 > max(_MISFIT, _MISFIT_EACH * len(mode) ** 0.5):
        return None
    return mode, _square(root)


def within_reach(density: Density, starts: Floats, mode: Floats, covariance: Floats) -> Floats:
    """A start that a short warm-up could not come back from is drawn in along its own direction."""
    offsets = starts - mode
    distances = np.sqrt((offsets * np.linalg.solve(covariance, offsets.T).T).mean(axis=1))
    lost = np.array([density(mode)[0] - height(density, x) > _FAR * len(mode) for x in starts])
    return np.where(lost[:, None], mode + offsets * (_NEAR / distances[:, None]).clip(0, 1), starts)
