"""The likelihood of all that each patient has observed, on the scale of the data."""

from collections.abc import Iterator

import numpy as np

from ceadsl.arrays import Floats, Ints, Mask
from ceadsl.model import formulas, maths
from ceadsl.model.chain import Model
from ceadsl.model.family import Theta
from ceadsl.model.gaps import after_gap, counts_to_sum, find_gaps
from ceadsl.model.maths import Real
from ceadsl.model.node import Node
from ceadsl.model.nodes.mean_range import clamped, in_range
from ceadsl.model.parameters import Values
from ceadsl.posterior.curves import log_likelihood
from ceadsl.posterior.scope import Patients
from ceadsl.posterior.simulator import simulate
from ceadsl.posterior.thinning import by_draws, size

_REFINE = 8  # one outcome can pin the other down far more finely than a mean needs
_GRID_POINTS = 400  # about how many that makes
_PROPOSALS, IMPUTATIONS = 1000, 24
_FEWEST_EFFECTIVE = 12  # of the imputations, for a draw to rely on them
_OWN_PROPOSALS, _MISSED = 200, 2.0


class Likelihood:
    """Gaps are integrated out: on a grid in a model of two outcomes, else by importance sampling.

    `typical` is one draw near the posterior's centre. Every draw weighs the same imputations, which
    are made there, so that their noise does not pass for variation between the draws. In thin data
    a draw can be so far from there that they miss its gaps, and it then proposes its own.
    """

    def __init__(self, model: Model, typical: Values, seed: int = 0) -> None:
        self.model, self.typical, self.seed = model, typical, seed
        self.gaps = find_gaps(model)
        self.has_gap: Mask = np.any([model.arm < 0, *self.gaps.values()], axis=0)
        self.on_grid = len(model.nodes) == 2  # so only the first has gaps
        self.work = _GRID_POINTS if self.on_grid else IMPUTATIONS  # for a patient with gaps

    def __call__(self, values: Values, rows: Ints) -> Floats:
        """(draw, patient)"""
        model, total = self.model, np.zeros((size(values), len(rows)))
        integrate = self._on_grid if self.on_grid else self._by_imputation
        with np.errstate(all="ignore"):
            for t in range(len(model.arms)):
                own, gap = model.arm[rows] == t, self.has_gap[rows]
                if (chosen := own & ~gap).any():
                    total[:, chosen] = self._joint(self._scope(values, t, rows[chosen]))
                if (chosen := own & gap).any():
                    total[:, chosen] = integrate(values, t, rows[chosen])
                for curve in model.curves if own.any() else ():
                    total[:, own] += log_likelihood(curve, Patients(model, values, t, rows[own]))
        return total

    def _scope(self, values: Values, t: int, rows: Ints) -> Patients:
        scope = Patients(self.model, values, t, rows)
        scope.earlier = {n.name: np.nan_to_num(n.known[rows]) for n in self.model.nodes}
        return scope

    def _joint(self, scope: Patients, with_gaps: bool = False) -> Floats:
        """Of the observed values, and if asked of those in the gaps too."""
        total = np.zeros(scope.shape)
        for node in (own for each in self.model.nodes for own in each.observed_as):
            counted = (node.informative | (self.gaps[node.name] & with_gaps))[scope.rows]
            if counted.any():
                total += np.where(counted, self._log_density(node, scope), 0)
        return total

    def _log_density(self, node: Node, scope: Patients) -> Real:
        y = node.values[scope.rows] if node.predictor.piece else scope.earlier[node.name]
        theta = formulas.theta(node, scope)
        unseen = self.gaps[node.name] | after_gap(node, node.predictor, self.gaps)
        if unseen[scope.rows].any():
            mean = np.where(unseen[scope.rows], clamped(node, theta.mean), theta.mean)
            theta = theta._replace(mean=mean)
        density = node.family.log_density(node.reduce(y), theta)
        possible = in_range(node, theta.mean) & ~np.isnan(density)
        density = np.where(possible, density, -np.inf) - np.log(node.width)
        for i, hurdle in reversed(list(enumerate(node.hurdles))):
            log_odds = formulas.log_odds(node, scope, i)
            density = np.where(y == hurdle.value, log_odds, density) - maths.log1p_exp(log_odds)
        return density

    def _on_grid(self, values: Values, t: int, rows: Ints) -> Real:
        first, scope = self.model.nodes[0], self._scope(values, t, rows)
        theta = formulas.theta(first, scope)

        def given(value: Real) -> Real:
            scope.earlier[first.name] = value
            return self._joint(scope)

        total: Real = -np.inf
        mass: Real = -np.inf
        for value, log_weight in _atoms(first, theta._replace(mean=clamped(first, theta.mean))):
            total = np.logaddexp(total, log_weight + given(first.restore(value)))
            mass = np.logaddexp(mass, log_weight)
        total = total - mass
        for i, hurdle in reversed(list(enumerate(first.hurdles))):
            log_odds = formulas.log_odds(first, scope, i)
            total = np.logaddexp(total, log_odds + given(hurdle.value)) - maths.log1p_exp(log_odds)
        return total

    def _by_imputation(self, values: Values, t: int, rows: Ints) -> Floats:
        typical, imputed = self.impute(t, rows)
        copies = np.repeat(rows, IMPUTATIONS)

        def joint(batch: Values) -> Floats:
            scope = Patients(self.model, batch, t, copies)
            scope.earlier = imputed
            return self._joint(scope, with_gaps=True).reshape(-1, len(rows), IMPUTATIONS)

        base, ratios, effective = joint(self.typical), [], []
        for batch in by_draws(values, len(copies)):
            ratios.append(_log_mean_exp(log_weights := joint(batch) - base))
            effective.append(IMPUTATIONS * np.exp(2 * ratios[-1] - _log_mean_exp(2 * log_weights)))
        found, far = typical + np.concatenate(ratios), np.concatenate(effective) < _FEWEST_EFFECTIVE
        for i in np.flatnonzero(far.any(axis=0)):
            own = {key: draws[far[:, i]] for key, draws in values.items()}
            found[far[:, i], i] = self._afresh(own, t, rows[[i]], found[far[:, i], i])
        return np.asarray(found)

    def _afresh(self, values: Values, t: int, row: Ints, otherwise: Floats) -> Floats:
        """One patient's, with the gaps proposed under each draw's own parameters."""
        rng, copies = np.random.default_rng([self.seed, 8, int(row[0])]), row.repeat(_OWN_PROPOSALS)
        scopes = (self._proposed(batch, t, copies, rng) for batch in by_draws(values, len(copies)))
        found = np.concatenate([_log_mean_exp(self._joint(scope)) for scope in scopes])
        # Either estimate fails by missing the peak, and so by being too low.
        return np.asarray(np.where(found > otherwise - _MISSED, found, otherwise))

    def _proposed(self, values: Values, t: int, rows: Ints, rng: np.random.Generator) -> Patients:
        """With each gap drawn given the earlier values alone."""
        scope = Patients(self.model, values, t, rows, rng)
        seen = {
            node.name: np.where(self.gaps[node.name], np.nan, np.nan_to_num(node.known))[rows]
            for node in self.model.nodes
        }
        drawn = simulate(scope, seen).values
        for node in self.model.nodes:
            known, proposed = seen[node.name], _inside(node, drawn[node.name])
            scope.earlier[node.name] = np.where(np.isnan(known), proposed, known)
        return scope

    def impute(self, t: int, rows: Ints) -> tuple[Floats, dict[str, Floats]]:
        """The typical draw's likelihood, and the gaps drawn from their posterior under it."""
        rng, copies = (
            np.random.default_rng([self.seed, 4, int(rows[0])]),
            np.repeat(rows, _PROPOSALS),
        )
        scope = self._proposed(self.typical, t, copies, rng)
        log_weights = self._joint(scope).reshape(len(rows), _PROPOSALS)
        shares = np.exp(log_weights - log_weights.max(axis=1, keepdims=True)).cumsum(axis=1)
        ranks = (np.arange(IMPUTATIONS) + 0.5) / IMPUTATIONS
        chosen = [
            i * _PROPOSALS + np.minimum(np.searchsorted(own, ranks * own[-1]), _PROPOSALS - 1)
            for i, own in enumerate(shares)
        ]
        imputed = {name: x.ravel()[np.concatenate(chosen)] for name, x in scope.earlier.items()}
        return _log_mean_exp(log_weights), imputed


def _inside(node: Node, values: Floats) -> Floats:
    """Moves a draw that has rounded to the end of its range, where it has no density."""
    support = node.family.support
    if support.discrete:
        return values
    ends = node.restore(support.lower + 1e-12), node.restore(support.upper - 1e-12)
    return np.where(
        np.isin(values, [h.value for h in node.hurdles]), values, np.clip(values, *ends)
    )


def _log_mean_exp(x: Floats) -> Floats:
    """Several times quicker than `np.logaddexp`."""
    top = np.nan_to_num(x.max(axis=-1), posinf=0, neginf=0)
    with np.errstate(all="ignore"):
        return np.asarray(top + np.log(np.exp(x - top[..., None]).mean(axis=-1)))


def _atoms(node: Node, theta: Theta) -> Iterator[tuple[Real, Real]]:
    """Values, and their log weights up to a constant."""
    family = node.family
    if not family.nodes:
        yield from ((value, family.log_density(value, theta)) for value in counts_to_sum(node))
        return
    for point, weight in zip(*family.nodes.grid.points(_REFINE), strict=True):
        value, tilt = family.nodes.place(point, theta, lambda _, step: step)
        yield value, maths.log(weight) + (0 if tilt is None else tilt)
