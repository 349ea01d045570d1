"""Passes that shorten a regression whose patients differ too much to be pooled."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ceadsl.arrays import Floats, Ints, distinct
from ceadsl.model.family import POSITIVE, Theta
from ceadsl.model.links import IDENTITY, LOG
from ceadsl.model.maths import Real, log, sqrt
from ceadsl.passes.context import Context
from ceadsl.passes.expression import Data, Expr, Span, Variable, as_expr, rewrite
from ceadsl.passes.likelihood import RowScope, Space
from ceadsl.passes.meanings import modelled
from ceadsl.passes.pool import for_rows, is_index, patient_column, patient_columns, with_zeros
from ceadsl.passes.sections import PATIENT, PROFILE, Likelihood, Pooled, Rescaled, Rows, Section
from ceadsl.passes.stand_ins import stand_ins

_SMALLEST_GROUP = 8  # on average; each has a cost of its own
_ROWS_COST = 4  # a pooled row takes as long as about this many rescaled patients


def shortened(context: Context, section: Section, rows: int, whole: bool) -> Section | None:
    """None if it would not gain on so many `rows`. `whole` says that the predictor has no other
    section: JAGS needs its conjugate samplers for those after a gap."""
    node, sufficient = section._node, section._node.family.sufficient
    if not isinstance(section, Likelihood) or not sufficient:
        return None
    if sufficient.linear_under is node.link and not node.strata:
        wanted = whole or context.language == "stan" or node.link is IDENTITY
        return _stood_in(context, section, rows) if wanted else None
    scales = node.family.support is POSITIVE and node.link is LOG and sufficient.rescales
    if scales and rows * _ROWS_COST > len(section.rows._patients):
        return _rescaled(context, section)
    return None


class _NewRows:
    """Rows in place of a section's patients, with `values` of the patients' columns by name."""

    def __init__(self, size: Data, values: Mapping[str, Floats | Ints]) -> None:
        self.size, self.values, self.suffix = size, values, size.name.removeprefix("n_")

    def data(self, stem: str, values: Floats | Ints, note: str) -> Data:
        return Data(f"{stem}_{self.suffix}", values, note, (self.size,))

    def moved(self, part: object) -> Any:
        if column := patient_column(part):
            return for_rows(column, self.values[column.name], self.suffix, self.size).at(PATIENT)
        return part if isinstance(part, Data) else None


def _values(columns: Mapping[str, Data], patients: Ints) -> dict[str, Any]:
    return {name: np.asarray(data._value)[patients] for name, data in columns.items()}


def _stood_in(context: Context, section: Likelihood, before: int) -> Pooled | None:
    """A linear regression from a few weighted rows, if that at least halves the rows again."""
    node, patients = section._node, section.rows._patients
    columns = {"arm": context.arm} | patient_columns((section.steps, section.member))
    values = _values(columns, patients)
    indices = {name: values.pop(name) for name, data in columns.items() if is_index(data)}
    dies = [node.at_death.deaths.values[patients]] if node.at_death else []  # another spread
    firsts, group = distinct([*indices.values(), *dies])
    if len(firsts) > before / 2:
        return None
    table = np.array([*values.values(), node.link.apply(node.values[patients])])
    rows, group, weights = stand_ins(table.T, group)
    if len(rows) > before / 2:
        return None
    note = f"number of rows with the means and cross-products of the patients' {node.column}"
    new = _NewRows(
        Data(f"n_{section._suffix}_few", len(rows), f"{note} and its predictors"),
        dict(zip(values, rows.T, strict=False)) | {n: x[firsts][group] for n, x in indices.items()},
    )
    steps, member = rewrite((section.steps, section.member), new.moved)
    y = new.data("y", node.link.invert(rows[:, -1]), modelled(node)).at(PATIENT)
    density = node.family.log_density(y, Theta(member.mean, member.spread, member.df))
    weight = new.data("weight", weights, "the patients for whom each row stands").at(PATIENT)
    unit = "arm's regression" + " in each cluster" * bool(node.predictor.clusters)
    own = Rows(PATIENT, None, new.size, unit, patients[firsts][group])
    total = weight * density
    found = Pooled(node, new.suffix, own, steps, None, False, modelled(node), member, total)
    if context.language == "jags" and node.link is IDENTITY:  # so that it sees a linear model
        assert member.spread
        weighted = replace(member, spread=member.spread / sqrt(weight))
        rest = (1 - weight) * log(member.spread)
        found = replace(found, y=y, weighted=weighted, log_likelihood=rest)
    return with_zeros(context, found)


def _rescaled(context: Context, section: Likelihood) -> Pooled | None:
    """Values that are each divided by their own mean, relative to the one at their group's mean
    predictors, share a distribution. The logs of those ratios sum to 0, so there is no Jacobian."""
    node, patients = section._node, section.rows._patients
    columns = {"arm": context.arm} | patient_columns((section.steps, section.member))
    values, slopes = _values(columns, patients), _slopes(context, section)
    firsts, group = distinct([x for name, x in values.items() if name not in slopes])
    if not slopes or len(firsts) * _SMALLEST_GROUP > len(patients):
        return None
    counts, order = np.bincount(group), np.argsort(group, kind="stable")
    means = {name: np.bincount(group, values[name]) / counts for name in slopes}
    shared = "an arm" + " and a cluster" * bool(node.predictor.clusters)
    new = _NewRows(
        Data(f"n_{section._suffix}_group", len(firsts), f"number of groups who share {shared}"),
        {name: x[firsts] for name, x in values.items()} | means,
    )
    everyone = Data(f"n_{section._suffix}_sorted", len(patients), "number of patients in them")
    ends = np.cumsum(counts)
    span = Span(
        new.data("first", ends - counts + 1, "each group's first patient").at(PROFILE),
        new.data("last", ends, "each group's last patient").at(PROFILE),
    )

    def by_patient(stem: str, values: Floats, note: str) -> Expr:
        name = f"{stem}_{section._suffix}_sorted"
        return Data(name, values[order], note, (everyone,)).at(span)

    def in_group(part: object) -> Any:
        return new.moved(part).array.at(PROFILE) if patient_column(part) else None

    log_ratio: Real = 0
    for name, slope in slopes.items():
        note = columns[name].note.partition("; ")[0].partition(", less its mean")[0]
        offsets = values[name] - means[name][group]
        offset = by_patient(columns[name]._stem, offsets, f"{note}, less its group's mean")
        log_ratio = log_ratio + rewrite(slope, in_group) * offset
    y, what, sufficient = node.values[patients], modelled(node), node.family.sufficient
    assert sufficient
    sums = {
        name: new.data(name, each.by_cell(y, group), each.words.format(what)).at(PATIENT)
        for name, each in sufficient.statistics.items()
    }
    sums["sum"] = (rescaled := Variable(f"rescaled_{new.suffix}")).at(PATIENT)
    steps, member = rewrite((section.steps, section.member), new.moved)
    n = new.data("count", counts.astype(float), "the patients in each group").at(PATIENT)
    found = Rescaled(
        node,
        new.suffix,
        Rows(PATIENT, None, new.size, "group", patients[firsts]),
        steps,
        None,
        False,
        what,
        member,
        sufficient.log_likelihood(n, sums, Theta(member.mean, member.spread, member.df)),
        sums=rescaled,
        values=by_patient("y", y, what),
        log_ratio=as_expr(log_ratio),
    )
    return with_zeros(context, found)


def _slopes(context: Context, section: Likelihood) -> dict[str, Expr]:
    """By the name of each column that acts only through a slope."""
    predictor = section._node.predictor
    scope = RowScope(Space(context), "", after_gap=False)
    terms = [(scope.covariate(c, predictor), slope) for c, slope in predictor.slopes]
    terms += [(scope.value(p.node, p.transform), slope) for p, slope in predictor.parents]
    strata = patient_columns(tuple(scope.earlier.values()))
    found: dict[str, Expr] = {}
    for term, slope in terms:
        if (name := term.array.name) not in strata:
            found[name] = found.get(name, 0) + scope.parameter(slope)
    return found
