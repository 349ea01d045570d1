"""The loops over the visits. One set of regressions gives the likelihood and the arms' means."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ceadsl.model import formulas, maths
from ceadsl.model.describe import family_words
from ceadsl.model.families import FAMILIES
from ceadsl.model.family import Theta
from ceadsl.model.maths import Real
from ceadsl.model.node import ClusterEffects
from ceadsl.model.nodes.mean_range import clamped
from ceadsl.model.parameters import Parameter
from ceadsl.model.transforms import Transform, log_in_units
from ceadsl.passes.expression import Data, Expr, Index, Variable, as_expr
from ceadsl.passes.likelihood import could_overflow
from ceadsl.passes.loops.arrays import Array, up_to
from ceadsl.passes.loops.means import Means
from ceadsl.passes.loops.observed import Likelihood
from ceadsl.passes.loops.plan import Past, Series, require
from ceadsl.passes.loops.rows import Rows
from ceadsl.passes.loops.statements import VISIT, Comment, Random, Statement
from ceadsl.passes.loops.survival import Survival
from ceadsl.passes.loops.writer import Writer
from ceadsl.passes.sections import PATIENT, Member
from ceadsl.words import plain


class Chain:
    def __init__(self, rows: Rows, arrays: Mapping[Parameter, Array]) -> None:
        self.rows, self.plan, self.context = rows, rows.plan, rows.plan.context
        self.writer = writer = Writer(rows, arrays)
        self.likelihood, self.means = Likelihood(writer), Means(writer)
        self.survival = Survival(writer, self.likelihood, self.means)
        with writer.outside():
            self._clusters()
        for past in self.plan.pasts.values():
            self._start(past)
        for loop in self.plan.loops:
            with writer.loop(VISIT, up_to(loop[0].size)):
                for series in loop:
                    (self._hazard if series.is_survival else self._measure)(series)
        self.statements: list[Statement] = [*writer.before, *writer.statements]

    def _clusters(self) -> None:
        model, own = self.plan.model, dict[ClusterEffects, Expr]()
        if not (self.rows.trial or self.plan.draws_clusters):
            return
        for scores in model.scores:
            own[scores] = self._independent(scores)
            value = formulas.correlated(scores, own.__getitem__, self.writer.parameter)
            self.writer.scores[scores] = value

    def _independent(self, scores: ClusterEffects) -> Expr:
        """A new patient is from a new cluster, or from an average one where that is the same."""
        writer, rows, names = self.writer, self.rows, self.context.names
        name, arm = f"row_{names.independent(scores)}", self.plan.model.arm
        standard = Member.of(FAMILIES["normal"], Theta(0, 1))
        if not rows.trial:
            wide = replace(standard, mean=writer.vector(standard.mean))
            writer.statements.append(Random(Variable(name), wide, rows.size))
            return Variable(name).at(PATIENT)
        stem = f"{'arm_' * scores.by_arm}{names.column[scores.grouping.title]}"
        index = rows.joined(scores.index(arm, np.arange(len(arm))), 0).astype(np.int64) + 1
        note = f"{scores.grouping.title}{' by arm' * scores.by_arm}, numbered from 1"
        cluster = rows.data(f"row_cluster_{stem}", index, note).at(PATIENT)
        score = Variable(names.independent(scores)).at(cluster)
        if not rows.new:
            return score
        if not self.plan.draws_clusters:
            flags = rows.joined(np.ones(len(arm)), 0)
            return score * rows.data("in_trial", flags, "0 for a new patient, else 1").at(PATIENT)
        writer.assign(target := Variable(name).at(PATIENT), score, writer.trial)
        writer.each(writer.new, Random(target, standard))
        return target

    def _start(self, past: Past) -> None:
        first: Real = 0
        if past.baseline:
            stem = self.context.names.column[past.baseline.label]
            note = "baselines, less their means"
            first = self.rows.covariate(past.baseline, f"x_{stem}", note).at(PATIENT)
        note = "the past: the baseline, then each visit" if past is next(self._pasts()) else ""
        self.writer.table(past.name, past.source.size, first, note)

    def _pasts(self, of: Series | None = None) -> Iterator[Past]:
        pasts = self.plan.pasts.values()
        return (past for past in pasts if not of or (past.source is of and past.parents))

    def _theta(self, series: Series) -> tuple[Expr, Theta]:
        """The mean as the link gives it, and the member, whose mean is in the family's range."""
        writer, node, jags = self.writer, series.typical, not self.writer.stan

        def mean(eta: Real) -> Real:
            if jags and any(map(could_overflow, series.nodes)):
                note = "the limits only keep JAGS's first, wild steps from overflowing"
                eta = maths.at_most(maths.at_least(eta, -100), 100)
                eta = writer.named(f"eta_{series.stem}", eta, note=note)
            found = node.link.invert(eta)
            if jags and series.is_survival:  # its glm module mixes poorly for rare events
                found = maths.at_most(found, 1e100)
            return writer.step(f"m_{series.stem}", found)

        if node.at_death:
            writer.earlier[node.at_death.deaths.name] = self.rows.dies.at(VISIT, PATIENT)
        theta = formulas.theta(node, writer, mean)
        return theta.mean, theta._replace(mean=clamped(node, theta.mean))

    def _hazard(self, series: Series) -> None:
        self.writer.statements.append(Comment("Death: m is the hazard summed over the period"))
        self.survival.period(series, self._theta(series)[0])
        for past in self._pasts(series):
            self._remember(past, self.rows.dies.at(VISIT, PATIENT))

    def _measure(self, series: Series) -> None:
        writer, node, rows = self.writer, series.typical, self.rows
        main, *hurdles = self.plan.regressions[series]
        at = "".join(f", unless it is {plain(hurdle.value)}" for hurdle in node.hurdles)
        writer.statements.append(Comment(f"The {series.noun}: {family_words(node)}{at}"))
        drawn = bool(rows.new) and series in self.plan.drawn
        chances = [
            writer.named(f"p_{each.stem}", maths.inv_logit(formulas.log_odds(node, writer, i)))
            for i, each in enumerate(hurdles)
        ]
        mean, theta = self._theta(series)
        members = [Member.of(FAMILIES["bernoulli"], Theta(p)) for p in chances]
        value: Real = None
        if rows.trial or drawn:
            *events, regular = (
                self.likelihood.value(each, member, drawn)
                for each, member in zip(
                    (*hurdles, main), (*members, Member.of(node.family, theta)), strict=True
                )
            )
            value = formulas.with_hurdles(node, events, node.restore(regular))
            value = value if rows.trial else self._unless_fixed(series, value)
        if rows.new:
            overall = [*chances[:1], *((1 - chances[0]) * p for p in chances[1:])]
            expected = formulas.mixture(node, overall, node.restore(mean))
            expected = self._unless_fixed(series, expected)
            expected = writer.step(f"expected_{series.stem}", expected, writer.new)
            self.survival.average(series, expected)
            if not drawn and (any(self._pasts(series)) or self.survival.needs(series)):
                value = self._or_expected(series, value, expected)
        uses = list(self._pasts(series))
        if len(uses) + self.survival.needs(series) > 1:
            value = writer.step(f"value_{series.stem}", value)
        for past in uses:
            self._remember(past, value)
        self.survival.carry(series, value)

    def _or_expected(self, series: Series, value: Expr | None, expected: Expr) -> Expr:
        """Only linear regressions use it, so a new patient needs no random value."""
        writer, note = self.writer, "a new patient's is its mean"
        if value is None:
            return expected
        if not isinstance(value, Index):
            value = writer.named(f"value_{series.stem}", value, writer.trial)
        writer.assign(value, expected, writer.new, note)
        return value

    def _unless_fixed(self, series: Series, value: Real) -> Real:
        fitted, sizes = np.isnan(series.fixed), (series.size, self.context.n_arms)
        if fitted.all():
            return value
        note = "by visit and arm: 0 if every patient has the same value, else 1"
        flag = Data(f"varies_{series.stem}", 1.0 * fitted, note, sizes)
        same = Data(f"same_{series.stem}", np.nan_to_num(series.fixed), "that value, else 0", sizes)
        return flag.at(VISIT, self.writer.arm) * value + same.at(VISIT, self.writer.arm)

    def _remember(self, past: Past, value: Real) -> None:
        series, name = past.source, past.name.removeprefix("past_")
        first = next(iter(past.parents.values()))
        parents = [past.parents.get(v, first) for v in range(len(series.nodes))]
        note, sizes = "each arm's observed mean at each visit", (series.size, self.context.n_arms)
        centres = Data(f"centre_{name}", np.array([p.centres for p in parents]), note, sizes)
        value = _transformed([parent.transform for parent in parents], series, value)
        value = value - centres.at(VISIT, self.writer.arm)
        self.writer.assign(self.writer.past(past).at(VISIT + 1, PATIENT), value)


def _transformed(transforms: Sequence[Transform], series: Series, value: Real) -> Real:
    """As `Transform` has it, with each visit's numbers as data."""
    words = {
        "lowest": ([each.lower for each in transforms], maths.at_least),
        "highest": ([each.upper for each in transforms], maths.at_most),
        "unit": ([each.log_unit or np.inf for each in transforms], log_in_units),
    }
    note = "under a link, the past is kept within the range seen, and a positive value is logged"
    for word, (numbers, apply) in words.items():
        if (given := np.isfinite(numbers)).any():
            require(given.all())
            data = Data(f"{word}_{series.stem}", np.array(numbers), note, (series.size,))
            value = apply(as_expr(value), data.at(VISIT))
    return value
