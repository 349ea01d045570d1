"""The covariate profiles over which the arms' means are averaged."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ceadsl.arrays import Floats, Ints, Mask, distinct
from ceadsl.model.chain import Baseline, Model
from ceadsl.model.links import IDENTITY
from ceadsl.model.node import Covariate, Node, Predictor


@dataclass(frozen=True, eq=False)
class Profiles:
    """Each is a patient's covariates; or, with no `patients`, the mean of a set of patients."""

    model: Model
    weights: Floats  # (set, profile): the whole trial, then each level of each subgroup
    patients: Ints | None
    _designs: dict[Predictor, Floats] = field(default_factory=dict, init=False)

    @property
    def size(self) -> int:
        return int(self.weights.shape[1])

    def x(self, covariate: Covariate, predictor: Predictor) -> Floats | None:
        """By profile; by arm and profile if they differ; None if it is 0 throughout."""
        model, values = self.model, covariate.values
        if self.patients is not None:
            return values[self.patients]
        if model.at_means and all(predictor is not node.predictor for node in model.nodes):
            return np.array([self._means(values, model.arm == t) for t in range(len(model.arms))])
        return self._means(values, True) if self.size > 1 else None

    def design(self, predictor: Predictor) -> Floats:
        """(covariate, profile). It is kept, as a large trial's draws are taken one at a time."""
        if predictor not in self._designs:
            self._designs[predictor] = np.array(
                [self.x(c, predictor) for c in predictor.covariates]
            )
        return self._designs[predictor]

    def repeated(self, total: float, rounded_up: bool = True) -> "Profiles":
        """About `total` profiles to simulate: each has copies in proportion to its share."""
        assert self.patients is not None
        spare = 1e-9 if rounded_up else np.linspace(0, 1, self.size, endpoint=False)
        copies = np.maximum(np.ceil(self.weights[0] * total - spare), 1).astype(int)
        weights = np.repeat(self.weights / copies, copies, axis=1)
        return replace(self, weights=weights, patients=np.repeat(self.patients, copies))

    def _means(self, values: Floats, among: Mask | bool) -> Floats:
        """For each set; one with none of these patients gives its own overall mean."""
        sets = patient_sets(self.model)
        return np.array([values[s & among if (s & among).any() else s].mean() for s in sets])


def patient_sets(model: Model) -> list[Mask]:
    return [np.ones(len(model.arm), dtype=bool), *(mask for *_, mask in model.subgroup_levels)]


def with_ancestors(model: Model, nodes: Iterable[Node]) -> list[Node]:
    names = {node.name for node in nodes}
    for node in reversed(model.nodes):
        names |= set(node.parents) if node.name in names else set()
    return [node for node in model.nodes if node.name in names]


def given_death(model: Model, nodes: Iterable[Node]) -> list[Node]:
    """With their ancestors, once it is known when the patient dies."""
    names = {node.name for node in nodes}
    measured = [node for node in model.nodes if not node.measure.is_survival]
    for node in reversed(measured):
        names |= set(node.parents) if node.name in names else set()
    return [node for node in measured if node.name in names]


def is_linear(model: Model, nodes: Iterable[Node]) -> bool:
    """Whether their means over patients are their means at the patients' mean covariates."""
    chain = with_ancestors(model, nodes)
    if model.at_means or not any(p.slopes for node in chain for p in node.predictors):
        return True
    return all(
        node.link is IDENTITY
        and not node.strata
        and not any(hurdle.predictor.slopes for hurdle in node.hurdles)
        for node in chain
    )


def profiles(model: Model, nodes: Sequence[Node]) -> Profiles:
    """The fewest that give these nodes' means exactly."""
    if is_linear(model, nodes):
        return Profiles(model, np.eye(len(patient_sets(model))), None)
    return distinct_profiles(model, nodes)


def distinct_profiles(model: Model, nodes: Sequence[Node]) -> Profiles:
    predictors = [p for node in with_ancestors(model, nodes) for p in node.predictors]
    columns = {c.label: c.values for p in predictors for c in p.covariates}
    starts = (each.start for each in model.lived if isinstance(each.start, Baseline))
    columns |= {start.name: start.filled for start in starts}
    of_curve = [column for curve in model.curves if curve.visits for column in curve.columns]
    firsts, profile = distinct([np.zeros(len(model.arm)), *columns.values(), *of_curve])
    weights = np.array([np.bincount(profile, s) / s.sum() for s in patient_sets(model)])
    return Profiles(model, weights, firsts)
