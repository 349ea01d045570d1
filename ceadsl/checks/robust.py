"""The increments by least squares, with errors that assume no distribution.

Missing values are predicted, arm by arm, from the covariates and the patient's other values. Each
total is then regressed on the arm and its own covariates. The errors are those of a sandwich
estimator that is traced back through the predictions, and summed within clusters.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from ceadsl.arrays import Floats, Ints, Mask
from ceadsl.checks.censoring import weighted_total
from ceadsl.model.chain import Model, Total
from ceadsl.model.estimand.profiles import with_ancestors
from ceadsl.model.node import Covariate, Node
from ceadsl.model.validation.balance import differs

FEWEST = 5  # observed values in an arm
_MOST_LEVERAGE = 0.9
_PATIENTS_A_SLOPE = 15  # with fewer, a prediction is not allowed to bend


@dataclass(frozen=True, eq=False)
class Robust:
    """Each arm but the first, less the first, under missing at random."""

    estimate: Floats
    errors: Floats  # (cluster or patient, increment): each one's part in the error
    most_df: Floats  # what the numbers and sizes of the clusters allow

    @property
    def se(self) -> Floats:
        return np.asarray(np.linalg.norm(self.errors, axis=0))

    @property
    def df(self) -> Floats:
        """Satterthwaite's: few if a few patients or clusters make most of the error."""
        shares = (self.errors / np.maximum(self.se, 1e-300)) ** 2
        unevenness = np.maximum((shares**2).sum(axis=0) - 1 / len(shares), 1e-12)
        return np.asarray(np.minimum(2 / unevenness, self.most_df))

    def __rmul__(self, factor: float) -> "Robust":
        return Robust(factor * self.estimate, factor * self.errors, self.most_df)

    def __sub__(self, other: "Robust") -> "Robust":
        most_df = np.minimum(self.most_df, other.most_df)
        return Robust(self.estimate - other.estimate, self.errors - other.errors, most_df)


def robust_increments(
    model: Model, among: Mask, instead: Mapping[str, Floats] | None = None
) -> list[Robust | None]:
    """Of the cost and the effect. None where these patients are too few to give one.

    `instead` has simulated values of each node, to stand in for those that were observed.
    """
    arm, unit = model.arm[among], independent_units(model, among)
    if model.hazards:
        return [_under_censoring(model, total, among, unit) for total in model.totals]
    seen = {node: ~np.isnan(node.known[among]) for node in model.nodes}
    fewest = {n: np.bincount(arm[s], minlength=len(model.arms)).min() for n, s in seen.items()}
    # The fullest come first, as whatever is missing may be so because of them.
    nodes = sorted((n for n in model.nodes if fewest[n] >= FEWEST), key=lambda n: -seen[n].sum())
    if not nodes:
        return [None, None]
    values = np.column_stack([node.known[among] for node in nodes])
    if instead:
        values = np.column_stack([np.where(seen[n], instead[n.name][among], np.nan) for n in nodes])
    x = _columns(model, _covariates(model.nodes), among, by_arm=False)
    members = [arm == t for t in range(len(model.arms))]
    filled = [_Filled(values[own], x[own], unit[own]) for own in members]
    for own, part in zip(members, filled, strict=True):
        values[own] = part.values

    def increments(total: Total) -> Robust | None:
        parts = dict(total.nodes)
        if not parts or not parts.keys() <= set(nodes):
            return None
        weights = np.array([parts.get(node, 0.0) for node in nodes])
        slopes = _columns(model, _covariates(with_ancestors(model, parts)), among, by_arm=True)
        if not (found := _adjusted(values @ weights, np.column_stack(members), slopes, unit)):
            return None
        robust, influence = found
        predicted = np.zeros_like(influence)
        for own, part in zip(members, filled, strict=True):
            predicted[own] = part.errors(weights, influence[own])
        return Robust(robust.estimate, robust.errors + _sums(predicted, unit), robust.most_df)

    return [increments(total) for total in model.totals]


def _under_censoring(model: Model, total: Total, among: Mask, unit: Ints) -> Robust | None:
    values, arms = weighted_total(model, total), np.eye(len(model.arms), dtype=bool)[model.arm]
    if values is None or arms[among].sum(axis=0).min() < FEWEST:
        return None
    slopes = _columns(model, _covariates(model.nodes), among, by_arm=True)
    found = _adjusted(values[among], arms[among], slopes, unit)
    return found[0] if found else None


def independent_units(model: Model, among: Mask) -> Ints:
    """The coarsest clusters that divide these patients; or else each patient is a unit."""
    found = np.arange(int(among.sum()))
    for scores in model.scores:
        unit = np.unique(scores.grouping.units[among], return_inverse=True)[1]
        found = unit if 0 < unit.max() < found.max() else found
    return found


def _covariates(nodes: Iterable[Node]) -> list[Covariate]:
    """A baseline is taken once: by arm, it and its transform are too alike to tell apart."""
    every = [c for node in nodes for predictor in node.predictors for c in predictor.covariates]
    transforms = {f"h({c.label})" for c in every if c.baseline}
    every = [c for c in every if c.label not in transforms]
    return list({c.label: c for c in sorted(every, key=lambda c: c.by_arm)}.values())


def _columns(model: Model, covariates: list[Covariate], among: Mask, by_arm: bool) -> Floats:
    """A filled covariate has an indicator too, and each arm's own mean if those differ."""
    arms, columns = [model.arm == t for t in range(len(model.arms))], []
    for covariate in covariates:
        x, gap = covariate.values, covariate.filled
        if gap is not None and gap.any():
            columns.append(_standard(gap[among].astype(float)))
            if differs(x[~gap], model.arm[~gap]):
                means = [x[own & ~gap].sum() / max((own & ~gap).sum(), 1) for own in arms]
                x = np.where(gap, np.array(means)[model.arm], x)
        x = _standard(x[among])
        columns += [x * own[among] for own in arms] if by_arm and covariate.by_arm else [x]
    return np.column_stack([np.empty((among.sum(), 0)), *(x for x in columns if x.any())])


def _standard(x: Floats) -> Floats:
    return np.asarray((x - x.mean()) / _scale(x))


def _scale(x: Floats) -> float:
    """The SD; but infinite for a constant, so that its rounding errors explain nothing."""
    return float(x.std()) if np.ptp(x) > 1e-12 * np.abs(x).max() else math.inf


def _sums(x: Floats, unit: Ints, units: int = 0) -> Floats:
    return np.column_stack([np.bincount(unit, column, units) for column in x.T])


def _variance_ratio(residuals: Floats, unit: Ints) -> float:
    """Between clusters over within them, by moments."""
    sizes, squares = np.bincount(unit), residuals @ residuals
    if not (squares and (pairs := sizes @ (sizes - 1))):
        return 0.0
    between = ((np.bincount(unit, residuals) ** 2).sum() - squares) / pairs
    icc = float(np.clip(between / (squares / len(unit)), 0, 0.95))
    return icc / (1 - icc)


def _adjusted(y: Floats, arms: Mask, slopes: Floats, unit: Ints) -> tuple[Robust, Floats] | None:
    """With each patient's weight in each increment. Clusters are weighted as exchangeable."""
    x, y, sizes = np.hstack([arms, slopes]), y - y[0], np.bincount(unit)
    contrasts = np.eye(x.shape[1])[:, 1 : arms.shape[1]] - np.eye(x.shape[1])[:, :1]
    ratio = _variance_ratio(y - x @ np.linalg.lstsq(x, y)[0], unit) if sizes.max() > 1 else 0.0
    share = ((1 - (1 + sizes * ratio) ** -0.5) / sizes)[:, None]

    def whitened(columns: Floats) -> Floats:
        return columns - (share * _sums(columns, unit))[unit] if ratio else columns

    q, lengths, axes = np.linalg.svd(whitened(x), full_matrices=False)
    kept = lengths > 1e-8 * lengths[0]
    if len(y) < kept.sum() + FEWEST or np.abs(axes[~kept] @ contrasts).max(initial=0) > 1e-6:
        return None
    q, white = q[:, kept], whitened(y[:, None])
    weights = q @ (axes[kept] @ contrasts / lengths[kept, None])
    # A residual is smaller than its error. This undoes that exactly if the variances are equal.
    own = _sums(weights**2, unit)
    fitted = np.column_stack([(_sums(q * w[:, None], unit) ** 2).sum(axis=1) for w in weights.T])
    leverage = np.minimum(fitted / np.maximum(own, 1e-300), _MOST_LEVERAGE)
    errors = _sums(weights * (white - q @ (q.T @ white)), unit) / np.sqrt(1 - leverage)
    most_df = own.sum(axis=0) ** 2 / (own**2).sum(axis=0) - 1
    return Robust((white.T @ weights)[0], errors, most_df), whitened(weights)


class _Filled:
    """One arm's values, each column predicted from the covariates and the columns before it."""

    def __init__(self, values: Floats, x: Floats, unit: Ints) -> None:
        self.values, self.seen = values.copy(), ~np.isnan(values)
        self.fits: dict[int, _Prediction] = {}
        whole = np.hstack([x, values[:, self.seen.all(axis=0)]])
        bends = [] if self.seen.all() else [r for r in map(_ranks, whole.T) if r.max() > 0]
        for k in map(int, np.flatnonzero(~self.seen.all(axis=0))):
            columns = [*self.values[:, :k].T, *x.T]
            if self.seen[:, k].sum() >= _PATIENTS_A_SLOPE * (len(columns) + len(bends)):
                columns += bends
            self.fits[k] = _Prediction(values[:, k], columns, unit)
            self.values[:, k] = self.fits[k].filled

    def errors(self, weights: Floats, influence: Floats) -> Floats:
        """What the predictions add to each patient's part in the error, by the chain rule."""
        found, last = np.zeros_like(influence), max(self.fits, default=-1) + 1
        rates = weights[:last, None, None] * influence  # of the increments, with each value
        for k, fit in reversed(self.fits.items()):
            errors, passed = fit.traced(rates[k])
            found += errors
            rates[:k] += fit.slopes[:k, None, None] * passed
        return found


def _ranks(x: Floats) -> Floats:
    """They let a prediction level off, as it must along a skewed cost. 0 for an indicator."""
    _, index, counts = np.unique(x, return_inverse=True, return_counts=True)
    return np.asarray((counts.cumsum() - counts / 2)[index] * (len(counts) > 2))


class _Prediction:
    """A ridge regression, as a late visit may have few patients, plus the cluster's own effect."""

    def __init__(self, y: Floats, columns: list[Floats], unit: Ints) -> None:
        self.seen = seen = ~np.isnan(y)
        self.unit, self.units = unit, int(unit.max()) + 1
        self.z = z = np.column_stack([np.ones(len(y)), *map(_standard, columns)])
        penalty = np.diag([0, *[len(columns) / 2] * len(columns)])
        self.inverse = np.linalg.inv(z[seen].T @ z[seen] + penalty)
        coefficients = self.inverse @ (z[seen].T @ y[seen])
        self.slopes = coefficients[1:] / [_scale(column) for column in columns]
        residuals = np.where(seen, y - z @ coefficients, 0)
        ratio = _variance_ratio(residuals[seen], unit[seen])
        self.shrinkage = ratio / (1 + ratio * np.bincount(unit, seen))
        effects = self.shrinkage * np.bincount(unit, residuals)
        self.filled = np.where(seen, y, z @ coefficients + effects[unit])
        leverage = np.minimum(((z @ self.inverse) * z).sum(axis=1), _MOST_LEVERAGE)
        self.residuals = residuals / np.sqrt(1 - leverage)

    def traced(self, rates: Floats) -> tuple[Floats, Floats]:
        """Each patient's part in the error, and the rates with the linear predictor."""
        seen = self.seen[:, None]
        unseen = np.where(seen, 0, rates)
        of_clusters = self.shrinkage[:, None] * _sums(unseen, self.unit, self.units)
        direct = unseen - seen * of_clusters[self.unit]
        through_fit = seen * (self.z @ (self.inverse @ (self.z.T @ direct)))
        return through_fit * self.residuals[:, None], direct - through_fit
