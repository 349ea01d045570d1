"""All the checks of a fitted model, and what they have to tell the user."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from ceadsl.checks.agreement import Agreement, unchecked
from ceadsl.checks.criteria import PARETO_LIMIT
from ceadsl.checks.disagreement import model_disagrees
from ceadsl.checks.findings import Criteria, Findings
from ceadsl.checks.misfit import poor_fit, understated_spread
from ceadsl.checks.predictive import Replication
from ceadsl.checks.raw import raw_means
from ceadsl.checks.sensitivity import firm_priors, prior_sensitive, sensitivities
from ceadsl.economics.means import ArmMeans
from ceadsl.errors import Notice
from ceadsl.model.chain import Model
from ceadsl.model.parameters import Values
from ceadsl.posterior.means import Means
from ceadsl.words import count

_NOT_FULL = Notice(
    "checks-skipped",
    "This run skipped the predictive checks, so it cannot warn of a poor fit. To have them, run "
    "it without `--no-report`, or in Python without `checks=False`.",
)


@dataclass(frozen=True)
class Examination:
    findings: Findings
    warnings: tuple[Notice, ...]
    notes: tuple[Notice, ...]


def examine(
    model: Model,
    values: Values,
    means: ArmMeans,
    of_nodes: Means,
    seed: int,
    full: bool,
) -> Examination:
    """All but the criteria. Only a `full` one has the predictive checks."""
    raw, replication = tuple(raw_means(model, values)), Replication(model, values, seed)
    with ThreadPoolExecutor(1) as thread:  # NumPy lets both use a core
        pending = thread.submit(replication.understated, raw)
        sensitivity, firm = tuple(sensitivities(model, values, means)), firm_priors(model, values)
        robust, understated = tuple(Agreement(values, of_nodes, seed).checks()), pending.result()
    warnings = (
        *model_disagrees(model, values, robust, sensitivity),
        *understated_spread(model, understated, firm),
        *poor_fit(model, replication.misfits if full else (), firm),
        *prior_sensitive(sensitivity),
    )
    predictive = tuple(replication.checks()) if full else ()
    notes = (
        *([] if full else [_NOT_FULL]),
        *unchecked(model, robust),
        *replication.unjudged(),
    )
    return Examination(Findings(raw, predictive, sensitivity, None, robust), warnings, notes)


def unreliable_loo(criteria: Criteria | None) -> Iterator[Notice]:
    if not (criteria and criteria.unreliable):
        return
    yield Notice(
        "unreliable-loo",
        f"LOOIC is unreliable for {criteria.unreliable:,} of "
        f"{count(criteria.patients, 'patient')} (Pareto k above {PARETO_LIMIT}): the fit leans "
        "heavily on them. Do not choose between models on a small difference in the criteria.",
    )
