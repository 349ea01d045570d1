"""Each parameter at every visit as one array, declared through the quantity that has its prior."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ceadsl.arrays import Floats
from ceadsl.model.family import Theta
from ceadsl.model.node import ClusterEffects, Node
from ceadsl.model.parameters import Parameter, Prior, Values
from ceadsl.model.priors.distributions import CAUCHY, FLAT, NORMAL, Distribution, Measured
from ceadsl.model.priors.slots import Slot
from ceadsl.passes import meanings
from ceadsl.passes.expression import Data, Expr, Number, Span, Variable
from ceadsl.passes.loops.plan import Plan, Regression, Series, covariates, require
from ceadsl.passes.loops.statements import (
    SLOPE,
    VISIT,
    Assignment,
    Belief,
    Declaration,
    Loop,
    Statement,
)
from ceadsl.passes.names import cluster_kind
from ceadsl.passes.priors import Sampled, as_parameter, needs_angle, sampled_name, unknown
from ceadsl.passes.reparameterise import ANGLE, wide_uniform
from ceadsl.passes.sections import ARM, Unknown

_DEFAULTS = "the default priors' numbers, which follow the data"
STANDARD = Distribution(NORMAL, (0, 1))


def up_to(last: Expr) -> Span:
    return Span(Number(1), last)


@dataclass(frozen=True, eq=False)
class Array:
    """One element for each member, or none if it has no `size`; and then one for each arm."""

    name: str
    stem: str  # of its measure or hurdle
    members: tuple[tuple[Node, Parameter], ...]
    size: Data | None
    index: Variable = VISIT
    meaning: str = ""

    @property
    def by_arm(self) -> bool:
        return bool(self.members[0][1].labels)

    def at(self, arm: Expr | int, name: str = "") -> Expr:
        indices = [self.index] * bool(self.size) + [arm] * self.by_arm
        variable = Variable(name or self.name)
        return variable.at(*indices) if indices else variable


def arrays(plan: Plan) -> list[Array]:
    """In an order in which each needs only earlier ones."""
    found = [array for series in plan.series for array in _of_series(plan, series)]
    held = {parameter.key for array in found for _, parameter in array.members}
    require(held == {parameter.key for parameter in plan.model.parameters})
    return found


def _of_series(plan: Plan, series: Series) -> Iterator[Array]:
    nodes, stem, typical = series.nodes, series.stem, series.typical
    for regression in plan.regressions[series]:
        yield from _of_regression(plan, regression)
    for own in ([node.df for node in nodes], [node.spread for node in nodes]):
        if members := tuple((node, p) for node, p in zip(nodes, own, strict=True) if p):
            yield Array(f"{members[0][1].name}_{stem}", stem, members, series.size)
    if cuts := tuple((n, p.logit_share) for n in nodes for p in n.pieces if p.logit_share):
        size = Data("n_cuts", len(cuts), "number of steps in the hazard, within the periods")
        meaning = "logit of the share of a period's remaining hazard that falls before the step"
        yield Array(f"logit_share_{stem}", stem, cuts, size, SLOPE, meaning)
    if at_death := typical.at_death:
        yield Array(f"{at_death.spread.name}_{stem}", stem, ((typical, at_death.spread),), None)
    for node in nodes:
        for _, parameter in (each for scores in node.scores for each in scores.correlations):
            yield Array(plan.context.names.stated(parameter), stem, ((node, parameter),), None)


def _of_regression(plan: Plan, regression: Regression) -> Iterator[Array]:
    series, stem, typical = regression.series, regression.stem, regression.typical
    words = ["alpha", *(f"b_{plan.context.names.column[c.label]}" for c, _ in covariates(typical))]
    words += [f"sd_cluster{cluster_kind(scores)}" for scores, _ in typical.clusters]
    by_visit = [
        [p.intercept, *(parameter for _, parameter in (*covariates(p), *p.clusters))]
        for p in regression.predictors
    ]
    for word, own in zip(words, zip(*by_visit, strict=True), strict=True):
        yield Array(f"{word}_{stem}", stem, tuple(zip(series.nodes, own, strict=True)), series.size)
    for slopes in regression.slopes:
        size = Data(f"n_b_{slopes.stem}", len(slopes.members), "numbers of slopes on the past")
        source = slopes.past.source
        meaning = f"slopes on {'its own past' if source is series else source.noun}"
        meaning = "difference for those who die" if source.is_survival else meaning
        yield Array(f"b_{slopes.stem}", stem, slopes.members, size, SLOPE, meaning)


def _kind(prior: Prior) -> object:
    """What priors must share to be written once. The user's own show their numbers."""
    quantity, own = prior.quantity, prior.distribution
    name = re.sub(r"^(history|given|logit_share)\(.*", r"\1", quantity.name)
    return name, prior.scale, own.kind, own.lower, own.upper, prior.yours and own.arguments


@dataclass
class Priors:
    """The statements that give the arrays their values."""

    plan: Plan
    arrays: Sequence[Array]
    unknowns: list[Unknown] = field(default_factory=list)
    parameters: list[Declaration] = field(default_factory=list)
    priors: list[Statement] = field(default_factory=list)
    definitions: list[Statement] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.context, self.stan = self.plan.context, self.plan.context.language == "stan"
        self.of = {p: array for array in self.arrays for _, p in array.members}
        for array in self.arrays:
            self._array(array)
        for scores in self.plan.model.scores:
            self._scores(scores)

    def _array(self, array: Array) -> None:
        first = array.members[0][1]
        arms = range(len(first.priors))
        kinds = [{_kind(p) for _, each in array.members if (p := each.priors[t])} for t in arms]
        require(any(kinds) and all(len(own) < 2 for own in kinds))
        values: dict[int | None, Expr]
        if len(set().union(*kinds)) == 1:
            values = {None: self._sampled(array, arms, "")}
            if self.unknowns[-1].name == array.name:
                return
        else:
            require(all(kinds))
            groups = self.context.names.group
            values = {t: self._sampled(array, [t], f"_in_{groups[first.labels[t]]}") for t in arms}
        if self.stan:
            sizes = self._sizes(array, array.by_arm)
            self.definitions.append(Declaration(array.name, sizes, note=self._meaning(array)))
        for t, value in values.items():
            step = Assignment(array.at(ARM if t is None else t + 1), value)
            self.definitions.append(self._each(array, step, array.by_arm and t is None))

    def _sizes(self, array: Array, by_arm: bool) -> tuple[Expr, ...]:
        return (*filter(None, [array.size]), *[self.context.n_arms] * by_arm)

    def _each(self, array: Array, statement: Statement, by_arm: bool) -> Statement:
        if by_arm:
            statement = Loop(ARM, up_to(self.context.n_arms), (statement,))
        return Loop(array.index, up_to(array.size), (statement,)) if array.size else statement

    def _meaning(self, array: Array, prior: Prior | None = None) -> str:
        node, parameter = array.members[0]
        words = array.meaning or meanings.of_parameter(node, parameter)
        if prior and not array.meaning:
            words = meanings.of_sampled(node, parameter, prior)
        return words.replace(node.noun, self.plan.of(node).noun)

    def _sampled(self, array: Array, arms: Sequence[int], ending: str) -> Expr:
        """Declares what has these arms' prior, and gives the parameter in terms of that."""
        by_arm = array.by_arm and not ending
        own = [[Slot(n, p, t) if p.priors[t] else None for t in arms] for n, p in array.members]
        lead = next(slot for row in own for slot in row if slot)
        # An element that no patient uses takes another's prior, and changes nothing.
        slots = [[slot or next(filter(None, row), lead) for slot in row] for row in own]
        prior, unused = lead.prior, not all(map(all, own))
        require(not (unused and prior.distribution.kind is FLAT))
        name = sampled_name(lead, array.name, array.stem) + ending
        shape = [len(slots)] * bool(array.size) + [len(arms)] * by_arm

        def table(number: Callable[[Slot], float]) -> Floats:
            return np.reshape([[number(slot) for slot in row] for row in slots], shape)

        note = f"{'your' if prior.yours else 'default'} prior"
        sampled = Sampled(
            name,
            None,
            self._distribution(slots),
            lambda values: table(lambda slot: slot.sampled(values)[0]),
            self._meaning(array, prior),
            note,
        )
        element = self._element(array, name, by_arm)
        long_tail = any(needs_angle(p, tuple(arms)) for _, p in array.members) or unused
        distribution = sampled.distribution
        if long_tail and distribution.kind is CAUCHY and not distribution.truncation:
            sampled, element = self._by_angle(array, sampled, by_arm)
        else:
            numbers = self._arguments(array, sampled, by_arm, table)
            sampled = replace(sampled, arguments=tuple(numbers))
        self._declare(array, sampled, by_arm)
        return self._value(array, lead, element, Number(arms[0] + 1) if ending else ARM)

    def _element(self, array: Array, name: str, by_arm: bool) -> Expr:
        indices = [array.index] * bool(array.size) + [ARM] * by_arm
        return Variable(name).at(*indices) if indices else Variable(name)

    def _distribution(self, slots: Sequence[Sequence[Slot]]) -> Distribution:
        def stated(slot: Slot) -> Distribution:
            own = Sampled("", None, slot.prior.distribution, slot.sampled, "", "", (slot,))
            return wide_uniform(self.context, own)

        first = slots[0][0].prior.distribution
        if self.stan or first.kind is not FLAT:
            return first
        return max((stated(slot) for row in slots for slot in row), key=lambda x: x.upper - x.lower)

    def _arguments(
        self,
        array: Array,
        sampled: Sampled,
        by_arm: bool,
        table: Callable[[Callable[[Slot], float]], Floats],
    ) -> Iterator[Expr | float]:
        """A default's are data, unless they are the same for every trial."""
        distribution = sampled.distribution
        for j, (word, first) in enumerate(
            zip(distribution.kind.arguments, distribution.arguments, strict=True)
        ):
            if sampled.note.startswith("your"):
                yield float(first)
                continue

            def argument(slot: Slot, j: int = j) -> float:
                return slot.prior.distribution.arguments[j]

            values = table(argument)
            if not (np.ptp(values) or table(lambda s: isinstance(argument(s), Measured)).any()):
                yield float(first)
                continue
            varies = by_arm and bool(np.ptp(values, axis=-1).any())
            values = values[..., 0] if by_arm and not varies else values
            name, sizes = f"{word}_of_{sampled.name}", self._sizes(array, varies)
            data = Data(name, values if sizes else float(values), _DEFAULTS, sizes)
            indices = [array.index] * bool(array.size) + [ARM] * varies
            yield data.at(*indices) if indices else data

    def _by_angle(self, array: Array, sampled: Sampled, by_arm: bool) -> tuple[Sampled, Expr]:
        location, scale = sampled.distribution.arguments

        def start(values: Values) -> Floats:
            return np.asarray(np.arctan((sampled.start(values) - location) / scale))

        note = f"its tangent gives {sampled.distribution}, whose tail is hard to sample"
        angle = Sampled(f"angle_{sampled.name}", None, ANGLE, start, "an angle", note)
        return angle, location + scale * self._element(array, angle.name, by_arm).call("tan")

    def _declare(self, array: Array, sampled: Sampled, by_arm: bool) -> None:
        found = unknown(self.context, sampled)
        self.unknowns.append(found)
        sizes, prior = self._sizes(array, by_arm), found.prior
        self.parameters.append(Declaration(found.name, sizes, None, found.meaning, found.bounds))
        note = "" if sampled.note == "default prior" else found.note
        # Stan takes a vector at once.
        arms = by_arm and (not self.stan or _mentions_arm(sampled.arguments))
        target = self._element(array, found.name, arms)
        note = note if self.stan else "; ".join(filter(None, [found.meaning, note]))
        self.priors.append(self._each(array, Belief(target, prior, note), arms))

    def _value(self, array: Array, slot: Slot, sampled: Expr, arm: Expr) -> Expr:
        node, prior, mean = slot.node, slot.prior, None
        assert isinstance(node, Node)
        if prior.quantity.needs_mean:
            mean = node.link.invert(self.of[node.predictor.intercept].at(arm))
        df = self.of[node.df].at(arm) if node.df else node.fixed_df
        return as_parameter(node, slot, sampled, array.at(1), Theta(mean, None, df))

    def _scores(self, scores: ClusterEffects) -> None:
        names = self.context.names
        each = scores.grouping.column + ", in each arm but the first" * scores.by_arm
        size = Data(names.scores(scores, "n"), scores.count, f"one for each {each}")
        meaning = f"the effect of each {each}, in SDs"
        own = "the part of a cluster's effect that is its own" if scores.correlations else meaning
        name = names.independent(scores)
        found = unknown(
            self.context, Sampled(name, size, STANDARD, lambda v: v[scores.key][0], own, "")
        )
        self.unknowns.append(found)
        self.parameters.append(Declaration(name, (size,), note=own))
        if self.stan:
            self.priors.append(Belief(Variable(name), found.prior))
        else:
            belief = Belief(Variable(name).at(SLOPE), found.prior, own)
            self.priors.append(Loop(SLOPE, up_to(size), (belief,)))


def _mentions_arm(arguments: Iterable[object]) -> bool:
    return any(ARM in getattr(argument, "indices", ()) for argument in arguments)
