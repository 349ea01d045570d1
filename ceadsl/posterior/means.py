"""The arms' means for each draw of the parameters."""

import math
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from dataclasses import dataclass, field, replace

import numpy as np

from ceadsl.arrays import Floats
from ceadsl.model.chain import Model, TimeAlive, Total
from ceadsl.model.estimand.arm_mean import arm_mean, shifted
from ceadsl.model.estimand.exact import Expectations, exact_nodes
from ceadsl.model.estimand.profiles import (
    Profiles,
    distinct_profiles,
    is_linear,
    patient_sets,
    profiles,
    with_ancestors,
)
from ceadsl.model.estimand.simulated import new_patient
from ceadsl.model.maths import Real
from ceadsl.model.node import Grouping, Node
from ceadsl.model.parameters import Values
from ceadsl.model.priors.slots import mean_key
from ceadsl.posterior.clusters import with_every_effect, with_own_effects
from ceadsl.posterior.looks import Looks
from ceadsl.posterior.scope import Patients, ProfileScope
from ceadsl.posterior.thinning import by_draws, size, thinned
from ceadsl.resources import cores

_NOISE, MOST_NOISE = 0.08, 0.1  # the error of simulation in posterior SDs: the aim, and the limit
_PILOT_DRAWS, _FEWEST_PATIENTS = 100, 200
_BLOCK, _MOST_THREADS, _FEW_DRAWS = 200, 4, 3
_SIMULATED = Looks()  # of every model in this process
_MOST_PATIENTS, _MOST_TIMES = 20_000, 4  # or that many times the trial's own patients

# By a node's name its mean, and by a hurdle's part its probability: (draw, set of patients, arm).
Averages = dict[str, Floats]


@dataclass(frozen=True, eq=False)
class Means:
    """Within the trial. Each is (draw, arm). `level` counts the subgroups' levels from 1; 0 is the
    whole trial."""

    model: Model
    averages: Averages
    noise: float = 0.0  # of simulation, in posterior SDs of the total that has most
    departures: Averages = field(default_factory=dict)  # what they add to a node's mean
    size: int = 1  # of the draws, in a model with no node
    own_clusters: tuple[Grouping, ...] = ()  # those in which the patients stay

    @property
    def draws(self) -> int:
        return size(self.averages) if self.averages else self.size

    def total(self, total: Total, level: int = 0) -> Floats:
        among = patient_sets(self.model)[level]
        found = arm_mean(self.model, total, lambda term: self.mean(term, level), among)
        return np.asarray(np.zeros((self.draws, len(self.model.arms))) + found)

    def node(self, node: Node) -> Floats:
        return np.asarray(shifted(self.model, node, self.mean(node)))

    def mean(self, term: Node | TimeAlive, level: int = 0) -> Floats:
        """But for any shift that is the same throughout an arm."""
        name, mean = term.name, self.averages[term.name][:, level]
        return mean + self.departures[name][:, level] if name in self.departures else mean

    def as_values(self) -> Values:
        """What priors and reported parameters can depend on, beside the parameters."""
        names = {node.name: mean_key(node.name) for node in self.model.nodes}
        return {names.get(key, key): draws[:, 0] for key, draws in self.averages.items()}


def standardised(model: Model, values: Values, seed: int, looks: Looks | None = None) -> Means:
    """A subgroup that is one of the clusters has that cluster's own effects."""
    if not model.nodes:
        return Means(model, {}, size=size(values) if values else 1)
    means, own = _in_new_clusters(model, values, seed, looks), model.own_cluster_levels
    for column in dict.fromkeys(column for column, _ in own.values()):
        levels = [level for level in own if own[level][0] == column]
        members = {own[level][1]: patient_sets(model)[level] for level in levels}
        found = _in_new_clusters(*with_own_effects(model, values, members), seed)
        for key, averages in means.averages.items():
            averages[:, levels] = found.averages[key][:, levels]
    return means


def in_own_clusters(
    means: Means, values: Values, groupings: Sequence[Grouping], seed: int
) -> Means:
    """For the trial's own patients, each with the effects of the cluster that they are in."""
    found = _in_new_clusters(*with_every_effect(means.model, values, groupings), seed)
    return replace(means, averages=found.averages, own_clusters=tuple(groupings))


def _in_new_clusters(model: Model, values: Values, seed: int, looks: Looks | None = None) -> Means:
    """Simulation is independent from draw to draw, so the Monte Carlo error includes its own."""
    exact, looks = exact_nodes(model), looks or Looks()
    with np.errstate(all="ignore"):
        found = exact_means(model, values, exact)
    if len(exact) == len(model.nodes):
        return Means(model, found)
    blocks = looks.blocks(values, _BLOCK)

    @np.errstate(all="ignore")
    def piloted() -> tuple[_Forward, Profiles, float]:
        forward = _Forward(model, np.random.default_rng([seed, 3]))
        return forward, *forward.pilot(thinned(blocks[0], _PILOT_DRAWS), exact)

    forward, patients, noise = looks.once(-1, blocks[:1], piloted)

    def averages(k: int, block: Values) -> Averages:
        own = copy(forward)
        own.rng = np.random.default_rng([seed, 3, k + 1])
        with np.errstate(all="ignore"):
            return own.averages(block, patients)

    # Models that agree to the last bit on a few draws are one simulation, as many scenarios are.
    sample = averages(0, thinned(blocks[0], _FEW_DRAWS))

    def once(k: int) -> Averages:
        return _SIMULATED.once(k, [sample, blocks[k]], lambda: averages(k, blocks[k]))

    with ThreadPoolExecutor(min(cores(), _MOST_THREADS)) as threads:  # NumPy lets each use a core
        simulated = looks.joined(list(threads.map(once, range(len(blocks)))))
    # Where a few patients' expected values are vast, the control variates can overshoot.
    for node in model.nodes:
        if min([node.restore(node.family.support.lower), *(h.value for h in node.hurdles)]) >= 0:
            simulated[node.name] = np.maximum(simulated[node.name], 0)
    return Means(model, simulated | found, noise)


def exact_means(model: Model, values: Values, nodes: Sequence[Node]) -> Averages:
    found: Averages = {}
    linear = [node for node in nodes if is_linear(model, [node])]
    for group in filter(None, ([node for node in nodes if node not in linear], linear)):
        where, chain = profiles(model, group), with_ancestors(model, group)
        parts = []
        for batch in by_draws(values, where.size):
            by_arm = (
                Expectations(ProfileScope(model, batch, t, where), chain)
                for t in range(len(model.arms))
            )
            parts.append(_stacked((_averaged(e.means | e.probabilities, where) for e in by_arm), 2))
        found |= _joined(parts)
    return found


def _averaged(found: dict[str, Real], where: Profiles) -> Averages:
    return {
        key: x @ where.weights.T if x.shape[1] > 1 else np.repeat(x, len(where.weights), axis=1)
        for key, x in found.items()
    }


def _stacked(parts: Iterable[Averages], axis: int) -> Averages:
    found = list(parts)
    return {key: np.stack([part[key] for part in found], axis) for key in found[0]}


def _joined(parts: Sequence[Averages]) -> Averages:
    return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}


class _Forward:
    """Forward simulation with control variates.

    A simulated value less its own expectation has a mean of 0, and so has a cluster's score. Taking
    multiples of them from the later expectations leaves their means as they are, and removes most
    of their noise. The multiples come from a pilot that has random numbers of its own.
    """

    def __init__(self, model: Model, rng: np.random.Generator) -> None:
        self.model, self.rng = model, rng
        self.profiles = distinct_profiles(model, model.nodes)
        self.keys: list[str] = []
        self.multiples: list[Floats] = []  # for each arm, (key, control)

    def pilot(self, values: Values, exact: Sequence[Node]) -> tuple[Profiles, float]:
        """The patients that are enough, and the noise that they leave."""
        model, where = self.model, self.profiles.repeated(_FEWEST_PATIENTS)
        for t in range(len(model.arms)):
            cross: Real = 0.0
            square: Real = 0.0
            for batch in by_draws(thinned(values, 20_000 // where.size + 2), where.size):
                one, other = (self._simulate(batch, t, where) for _ in range(2))
                cells = size(batch) * where.size  # there are no controls if only death is modelled
                y, x = (
                    np.reshape(np.subtract(a, b), (len(a), cells))
                    for a, b in zip(one, other, strict=True)
                )
                y, x = np.nan_to_num(y, posinf=0, neginf=0), np.nan_to_num(x, posinf=0, neginf=0)
                cross, square = cross + y @ x.T, square + x @ x.T
            cross, square = (np.nan_to_num(x, posinf=0, neginf=0) for x in (cross, square))
            units = np.sqrt(np.diag(np.asarray(square)))
            units[units < 1e-100] = 1  # in an arm with one value, a control is always 0
            inverse = np.linalg.pinv(square / np.outer(units, units), rcond=1e-10)
            self.multiples.append((cross / units) @ inverse / units)
        if size(values) < _PILOT_DRAWS // 2:
            return self.profiles.repeated(_MOST_PATIENTS), 0.0
        noise = self._noise(values, where, exact)
        most = max(_MOST_PATIENTS, _MOST_TIMES * len(model.arm))
        enough, wanted, unit = where, 0.8 * where.size, noise / math.sqrt(self._variance(where))
        while (noise := unit * math.sqrt(self._variance(enough))) > _NOISE and wanted < most:
            wanted = min(1.05 * wanted, most)
            enough = self.profiles.repeated(wanted, rounded_up=False)
        return enough, noise

    @staticmethod
    def _variance(where: Profiles) -> float:
        return float((where.weights[0] ** 2).sum())

    def _noise(self, values: Values, where: Profiles, exact: Sequence[Node]) -> float:
        known = exact_means(self.model, values, exact)
        twice = [Means(self.model, self.averages(values, where) | known) for _ in range(2)]
        worst = 0.0
        for total in self.model.totals:
            one, other = (m.total(total) for m in twice)
            one, other = (np.hstack([x, x[:, 1:] - x[:, :1]]) for x in (one, other))
            # Quartiles, as a few wild draws would make the posterior look wider than it is.
            spread = np.subtract(*np.nanquantile((one + other) / 2, [0.75, 0.25], axis=0)) / 1.349
            error = np.nanquantile(np.abs(one - other), 0.683, axis=0) / math.sqrt(2)
            worst = max(worst, float(np.nan_to_num(error / spread, posinf=1).max()))
        return worst

    def averages(self, values: Values, where: Profiles) -> Averages:
        parts, sets = [], len(where.weights)
        for batch in by_draws(values, where.size):
            by_arm = []
            for t, multiples in enumerate(self.multiples):
                found, controls = (
                    np.reshape([x @ where.weights.T for x in part], (-1, size(batch), sets))
                    for part in self._simulate(batch, t, where)
                )
                found = found - np.tensordot(multiples, controls, 1)
                by_arm.append(dict(zip(self.keys, found, strict=True)))
            parts.append(_stacked(by_arm, 2))
        return _joined(parts)

    def _simulate(self, values: Values, t: int, where: Profiles) -> tuple[list[Floats], ...]:
        """The expectations, and the controls: each a list of (draw, patient)."""
        assert where.patients is not None
        scope = Patients(self.model, values, t, where.patients, self.rng, new_cluster=True)
        run = new_patient(scope)
        found = run.means | run.probabilities
        self.keys = list(found)
        controls = [*run.residuals.values(), *scope.independent.values()]
        parts = found.values(), controls
        return tuple([np.broadcast_to(x, scope.shape) for x in part] for part in parts)
