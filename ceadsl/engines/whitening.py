"""A change of coordinates in which a posterior with many unknowns is near standard normal.

It does the work of a dense metric, which costs Stan d² a step and d³ an iteration for d unknowns.
Here a gap is tied only to the parameters and to its own patient's other gaps. Like a metric, it
changes how fast the chains move, and never what they converge to.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ceadsl.arrays import Floats, Ints
from ceadsl.engines.curvature import Density, height, inverse_root

_MOST_PARAMETERS, _MOST_IN_BLOCKS = 1500, 2_000_000
_MOST_TIES = 1_000_000  # of gaps to parameters; more would cost as much as they save
_STEP, _UNTIED = 1e-6, 1e-9  # the second is a correlation that is only rounding
_PAIRS, _NEWTON_STEPS, _ROUNDS = 6, 6, 5
_FLATTEST_GAP, _WIDEST = 0.1, 4
_SCATTER, _FURTHEST = 1.3, 3  # of a start: in SDs, and the fall in log density for each unknown
_GOOD, _USABLE = 0.2, 3  # misfits
_REACH = 0.5  # further out, the curvature in a log SD could swamp the average


@dataclass(frozen=True, eq=False)
class Whitening:
    """From standard scores, the parameters' and then the gaps', to the unknowns."""

    centre: Floats
    main: Ints  # the places of the parameters among the unknowns
    slots: Ints  # (patient, k): those of each patient's gaps, then -1
    root: Floats  # of the parameters' covariance
    lean: Floats  # (gap, parameter): the slopes of the gaps' means; with no columns if too many
    blocks: Floats  # (patient, k, k): the roots of the gaps' covariances, given the parameters

    @property
    def gaps(self) -> Ints:
        return self.slots[self.slots >= 0]

    def offset(self, scores: Floats) -> Floats:
        found, size = np.empty(len(scores)), len(self.main)
        found[self.main] = moved = self.root @ scores[:size]
        own = np.einsum("pij,pj->pi", self.blocks, self._padded(scores[size:]))
        found[self.gaps] = own[self.slots >= 0] + self.lean @ moved[: self.lean.shape[1]]
        return found

    def gradient(self, slope: Floats) -> Floats:
        """In the scores, from that in the unknowns."""
        main, gaps = slope[self.main], slope[self.gaps]
        main[: self.lean.shape[1]] += gaps @ self.lean
        own = np.einsum("pij,pi->pj", self.blocks, self._padded(gaps))
        return np.concatenate([main @ self.root, own[self.slots >= 0]])

    def _padded(self, of_gaps: Floats) -> Floats:
        found = np.zeros(self.slots.shape)
        found[self.slots >= 0] = of_gaps
        return found


class _Tried(NamedTuple):
    fit: Whitening | None
    bound: float  # the mean log density plus the entropy, which a closer fit raises
    misfit: float  # the mean square of what a standard normal's gradient would miss


def fitted(density: Density, near: Iterable[Floats], owners: Ints) -> Whitening | None:
    """From the first of these points that gives a fair fit, if any does.

    `owners` has each gap's patient, and -1 for a parameter.
    """
    main, slots = np.flatnonzero(owners < 0), _slots(owners)
    if len(main) > _MOST_PARAMETERS or slots.size * slots.shape[1] > _MOST_IN_BLOCKS:
        return None
    return next(filter(None, (_from(density, point, main, slots) for point in near)), None)


def holds(fit: Whitening, scores: Floats) -> bool:
    """Whether draws, by (chain, draw, score), stayed where the fit has the parameters."""
    sizes = np.sqrt(np.square(scores[..., : len(fit.main)]).mean(axis=(0, 1)))
    return bool(sizes.max() < _WIDEST)


def start(density: Density, fit: Whitening, seed: int) -> Floats:
    """Scores that are more scattered than the posterior, unless those have no density."""
    scores = np.random.default_rng(seed).normal(0, _SCATTER, len(fit.centre))
    floor = density(fit.centre)[0] - _FURTHEST * len(scores)
    while not height(density, fit.centre + fit.offset(scores)) > floor and scores.any():
        scores /= 2
    return scores


def _from(density: Density, near: Floats, main: Ints, slots: Ints) -> Whitening | None:
    """A mode says little of a posterior with gaps or clusters. So the centre is where the gradient
    averages 0, and the curvature is an average too, over points scattered as the fit has them.
    """
    scores = np.random.default_rng(0).normal(size=(_PAIRS, len(near)))
    scores = np.concatenate([scores, -scores])
    centre, points, best = near, [near], _Tried(None, -np.inf, np.inf)
    for k in range(_ROUNDS):
        try:
            tried = _centred(density, _at(density, centre, points, main, slots), scores)
        except (ValueError, RuntimeError):
            break
        stalled = tried.bound < best.bound + 1 and best.misfit < 1
        best = max(best, tried, key=lambda each: each.bound)
        if best.misfit < _GOOD or stalled:
            break
        assert tried.fit
        centre, offset = tried.fit.centre, tried.fit.offset(scores[k])
        offset[main] = offset[main].clip(-_REACH, _REACH)
        points = [centre + offset, centre - offset]
    return best.fit if best.misfit < _USABLE else None


def _slots(owners: Ints) -> Ints:
    gaps = np.flatnonzero(owners >= 0)
    gaps = gaps[np.argsort(owners[gaps], kind="stable")]
    counts = np.unique(owners[gaps], return_counts=True)[1]
    slots = np.full((len(counts), counts.max(initial=0)), -1)
    slots[np.arange(slots.shape[1]) < counts[:, None]] = gaps
    return slots


def _at(
    density: Density, centre: Floats, points: list[Floats], main: Ints, slots: Ints
) -> Whitening:
    """Different patients' gaps do not meet, so one gradient serves a gap of every patient."""
    has = slots >= 0
    moves = [*main[:, None], *(column[column >= 0] for column in slots.T)]
    rows = np.zeros((len(moves), len(centre)))
    for point in points:
        rows += density(point)[1]
        for row, places in zip(rows, moves, strict=True):
            moved = point.copy()
            moved[places] += _STEP
            row -= density(moved)[1]
    rows /= _STEP * len(points)
    if not np.isfinite(rows).all():
        raise ValueError("the curvature is not finite")
    blocks = rows[len(main) :, slots].transpose(1, 0, 2) * has[:, :, None] * has[:, None, :]
    sizes, axes = np.linalg.eigh((blocks + blocks.transpose(0, 2, 1)) / 2)
    inverse = axes / np.maximum(np.abs(sizes), _FLATTEST_GAP)[:, None, :] @ axes.transpose(0, 2, 1)
    own, lean = rows[: len(main), main], np.zeros((has.sum(), 0))
    if has.sum() * len(main) <= _MOST_TIES:
        ties = rows[: len(main), slots].transpose(1, 2, 0) * has[:, :, None]
        lean = -(inverse @ ties)[has]
        own = own + ties[has].T @ lean
    order, root = _mostly_zeros(inverse_root((own + own.T) / 2))
    lean = lean[:, order] if lean.size else lean
    return Whitening(centre, main[order], slots, root, lean, np.linalg.cholesky(inverse))


def _mostly_zeros(root: Floats) -> tuple[Ints, Floats]:
    """An order that keeps independent parts, such as arms, apart; and a triangular root in it."""
    covariance = root @ root.T
    sds = np.sqrt(np.diag(covariance))
    tied, part = np.abs(covariance) > _UNTIED * np.outer(sds, sds), np.arange(len(root))
    while ((least := np.where(tied, part, len(root)).min(axis=1)) < part).any():
        part = least[least]
    order = np.argsort(part, kind="stable")
    return order, np.linalg.cholesky((covariance * (part[:, None] == part))[order][:, order])


def _centred(density: Density, fit: Whitening, scores: Floats) -> _Tried:
    """By Newton's steps on the mean log density at these scores."""
    offsets = [fit.offset(z) for z in scores]

    def around(centre: Floats) -> tuple[float, Floats]:
        try:
            heights, slopes = zip(*(density(centre + x) for x in offsets), strict=True)
        except RuntimeError:  # Stan's way to say that there is no density here
            return -np.inf, np.full(scores.shape, np.inf)
        return float(np.mean(heights)), np.array([fit.gradient(slope) for slope in slopes])

    centre = fit.centre
    level, slopes = around(centre)
    for _ in range(_NEWTON_STEPS):
        step = slopes.mean(axis=0)
        if not np.isfinite(level) or step @ step < 1:
            break
        for share in (1, 0.5, 0.2, 0.05):
            higher, there = around(further := centre + share * fit.offset(step))
            if higher > level:
                centre, level, slopes = further, higher, there
                break
        else:
            break
    parts = np.split(np.square(slopes + scores), [len(fit.main)], axis=1)
    misfit = max(float(np.median(part.mean(axis=1))) for part in parts if part.size)
    volume = np.linalg.slogdet(fit.root)[1] + np.log(fit.blocks.diagonal(0, 1, 2)).sum()
    return _Tried(replace(fit, centre=centre), level + volume, misfit)
