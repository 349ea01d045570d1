"""Declares each parameter, through the quantity that has its prior."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ceadsl.model import formulas, maths
from ceadsl.model.family import POSITIVE, Theta
from ceadsl.model.maths import Real
from ceadsl.model.node import ClusterEffects, Node
from ceadsl.model.nodes.mean_range import MARGIN
from ceadsl.model.parameters import Parameter, Values
from ceadsl.model.priors.distributions import (
    CAUCHY,
    FLAT,
    HALF_CAUCHY,
    HALF_NORMAL,
    LOGNORMAL,
    NORMAL,
    UNIFORM,
    Distribution,
    Measured,
)
from ceadsl.model.priors.slots import Slot
from ceadsl.passes import meanings
from ceadsl.passes.context import Context
from ceadsl.passes.expression import Data, Expr, Number, Variable, as_expr
from ceadsl.passes.sections import ARM, Definition, Prior, Step, Unknown


@dataclass(frozen=True, eq=False)
class Sampled:
    """An unknown x, such that `offset` + `factor` * x has the distribution."""

    name: str
    size: Expr | None
    distribution: Distribution
    start: Callable[[Values], Real]
    meaning: str
    note: str
    slots: tuple[Slot, ...] = ()  # if it is the very quantity that has their prior
    mean: Real = None  # the family's, if that quantity is a spread that moves with it
    offset: Real = 0
    factor: Real = 1
    rescaled: tuple[tuple[str, float], ...] = ()  # Stan's offset and multiplier
    arguments: tuple[Real, ...] = ()  # in place of the distribution's, if they are unknowns

    @property
    def element(self) -> Expr:
        return Variable(self.name).at(ARM) if self.size else Variable(self.name)


Item = Sampled | Definition


def needs_angle(parameter: Parameter, elements: tuple[int, ...] | None = None) -> bool:
    """With no event in an arm, the posterior has a Cauchy prior's tail, too long to sample."""
    priors = [parameter.priors[i] for i in parameter.one_sided if not elements or i in elements]
    return any(
        p and p.distribution.kind is CAUCHY and not p.distribution.truncation for p in priors
    )


def recentring(context: Context, node: Node, model_mean: Expr) -> Expr:
    """In arm t, the intercept at the model's mean of the `given` outcome, less that at its own."""
    assert node.given
    parent, slope = node.given
    observed = context.by_arm(
        "observed", parent.node.name, parent.centres, formulas.centre_note(parent)
    )
    return context.variable(slope).at(ARM) * (model_mean - observed.at(ARM))


def model_mean(context: Context, node: Node) -> Variable:
    return Variable(f"model_mean_{context.names.suffix[node.parents[0]]}")


class Declarations:
    """Of one node's parameters, in an order in which each needs only earlier ones."""

    def __init__(self, context: Context, node: Node) -> None:
        self.context, self.node = context, node
        self._mean: Variable | None = None  # the family's, where that is what is sampled
        self.items: list[Item] = []
        derived = [each.parameter for each in node.derived]  # see `curves/periods.py`
        for parameter in (each for each in node.parameters if each not in derived):
            alike = len(set(parameter.priors)) == 1 and not needs_angle(parameter)
            self.items += (self._together if parameter.priors[0] and alike else self._apart)(
                parameter
            )
        for scores in node.scores:
            self.items += cluster_scores(context, scores)
        for piece in (piece for piece in node.pieces if not piece.is_whole):
            value = formulas.log_share(piece, lambda p: context.variable(p).at(ARM))
            meaning = f"log of the share of the period's hazard that falls {node.during(piece)}"
            self.items += [
                Definition(context.log_share(piece).name, context.n_arms, meaning, value)
            ]

    def _name(self, parameter: Parameter) -> str:
        if self.node.prior_at_model_mean:
            return self.context.names.stated(parameter)
        return self.context.variable(parameter).name

    def _together(self, parameter: Parameter) -> Iterator[Item]:
        size, name = self.context.size(parameter), self._name(parameter)
        slots = tuple(Slot(self.node, parameter, i) for i in range(len(parameter.priors)))
        sampled = self._sampled(slots, self._sampled_name(slots[0]), size, ARM)
        yield sampled
        if sampled.name != name:
            meaning = meanings.of_parameter(self.node, parameter)
            yield Definition(name, size, meaning, self._value(sampled, None))
            prior = slots[0].prior
            is_mean = prior.quantity.name == "mean" and not prior.scale
            if is_mean and parameter is self.node.predictor.intercept:
                self._mean = Variable(sampled.name)

    def _apart(self, parameter: Parameter) -> Iterator[Item]:
        vector, steps = Variable(self._name(parameter)), []
        for i, (label, prior) in enumerate(zip(parameter.labels, parameter.priors, strict=True)):
            if not prior:
                steps.append(Step(vector.at(i + 1), self._unused(parameter), f"unused in {label}"))
                continue
            slot = Slot(self.node, parameter, i)
            name = f"{self._sampled_name(slot)}_in_{self.context.names.group[label]}"
            yield (sampled := self._sampled((slot,), name, None, Number(i + 1)))
            value = self._value(sampled, vector.at(parameter.comparator(i) + 1))
            steps.append(Step(vector.at(i + 1), value))
        meaning = meanings.of_parameter(self.node, parameter)
        yield Definition(vector.name, self.context.size(parameter), meaning, None, tuple(steps))

    def _sampled(self, slots: tuple[Slot, ...], name: str, size: Expr | None, at: Expr) -> Sampled:
        node, parameter, prior, mean = self.node, slots[0].parameter, slots[0].prior, None
        if prior.quantity.needs_mean and self._mean:
            mean = node.reduce(self._mean.at(at))
        elif prior.quantity.needs_mean:
            mean = node.link.invert(Variable(self._name(node.predictor.intercept)).at(at))

        def start(values: Values) -> Real:
            found = np.array([slot.sampled(values)[0] for slot in slots])
            return found if size else float(found[0])

        meaning = meanings.of_sampled(node, parameter, prior)
        if node.given and parameter is node.predictor.intercept:
            whose = "arm's" if node.prior_at_model_mean else "observed"
            meaning += f", at the {whose} mean {node.parents[0]}"
        note = f"{'your' if prior.yours else 'default'} prior"
        return Sampled(name, size, prior.distribution, start, meaning, note, slots, mean)

    def _value(self, sampled: Sampled, comparator: Expr | None) -> Expr:
        node = self.node
        df = self.context.variable(node.df) if node.df else node.fixed_df
        theta = Theta(sampled.mean, None, df)
        return as_parameter(node, sampled.slots[0], sampled.element, comparator, theta)

    def _unused(self, parameter: Parameter) -> Expr:
        """A harmless value that owes nothing to the data."""
        node = self.node
        if parameter is node.predictor.intercept:
            return Number(round(float(node.link.apply(min(1, node.family.support.upper / 2))), 1))
        return Number(float(parameter.positive))

    def _sampled_name(self, slot: Slot) -> str:
        suffix = self.context.names.suffix[slot.parameter.part]
        return sampled_name(slot, self._name(slot.parameter), suffix)


def as_parameter(
    node: Node, slot: Slot, sampled: Expr, comparator: Expr | None, theta: Theta
) -> Expr:
    """The parameter, in terms of the quantity that has its prior."""
    value = slot.prior.to_parameter(sampled, comparator, theta)
    if slot.prior.quantity.needs_mean and node.family.support is not POSITIVE:
        value = maths.at_least(value, MARGIN)  # rules out an SD that the family cannot have
    return as_expr(value)


def sampled_name(slot: Slot, name: str, suffix: str) -> str:
    """Of the quantity that has the prior, where the parameter is called `name`."""
    prior = slot.prior
    if prior.quantity.difference:
        name = f"delta_{name.removeprefix('alpha_')}"
    elif not prior.quantity.direct:
        name = f"{prior.quantity.name}_{suffix}"
    return f"{prior.scale}_{name}" if prior.scale else name


def cluster_scores(context: Context, scores: ClusterEffects) -> Iterator[Item]:
    """Effects in SDs stay easy to sample when the clusters barely differ."""
    names = context.names
    each = scores.grouping.column + ", in each arm but the first" * scores.by_arm
    size = Data(names.scores(scores, "n"), scores.count, f"one for each {each}")
    meaning, standard = f"the effect of each {each}, in SDs", Distribution(NORMAL, (0, 1))
    own = "the part of the next that is its own" if scores.correlations else meaning
    yield Sampled(names.independent(scores), size, standard, lambda v: v[scores.key][0], own, "")
    if scores.correlations:
        value = formulas.correlated(
            scores, lambda s: Variable(names.independent(s)).at(ARM), context.variable
        )
        yield Definition(names.scores(scores), size, meaning, value)


def unknown(context: Context, sampled: Sampled) -> Unknown:
    """As a template declares it."""
    distribution, kind, offset = sampled.distribution, sampled.distribution.kind, sampled.offset
    arguments = [_number(context, sampled, x) for x in sampled.arguments or distribution.arguments]
    note = sampled.note
    spelt_out = context.language == "stan" and not any(isinstance(x, Expr) for x in arguments)
    renamed = kind in (HALF_NORMAL, HALF_CAUCHY, FLAT) or distribution.truncation
    if note.endswith(" prior") and (renamed or not spelt_out):
        note += f": {distribution}"
    if kind is UNIFORM:
        arguments = [(x - offset) / sampled.factor if x or offset else x for x in arguments]
    elif kind.location is not None:
        arguments[kind.location] -= offset
    if kind is LOGNORMAL and not isinstance(
        (sampled.arguments or distribution.arguments)[0], Measured | Expr
    ):
        arguments[0] = _as_log(arguments[0])
    bounds = {"lower": distribution.lower, "upper": distribution.upper}
    bounds = {side: bound for side, bound in bounds.items() if math.isfinite(bound)}
    cuts = bounds if kind in (HALF_NORMAL, HALF_CAUCHY) else distribution.truncation
    cut = {side: as_expr(bound - offset) for side, bound in cuts.items()}
    prior = None if kind is FLAT else Prior(kind.name, tuple(map(as_expr, arguments)), **cut)
    declared = bounds.items() or [(k, _number(context, sampled, x)) for k, x in sampled.rescaled]
    return Unknown(
        sampled.name,
        sampled.size,
        sampled.meaning,
        prior,
        note,
        tuple((name, as_expr(x)) for name, x in declared),
        lambda values, _: sampled.start(values),
    )


def _as_log(number: float) -> Real:
    """log(10) reads better than 2.30258509299405."""
    median = round(math.exp(min(number, 20)))
    return Number(median).call("log") if median > 1 and math.log(median) == number else number


def _number(context: Context, sampled: Sampled, number: float) -> Real:
    """Fast Stan takes what was worked out from the data as data, so that one binary serves all."""
    if not isinstance(number, Measured):
        return number
    if context.plain or context.language == "jags":
        return float(f"{number:.12g}")
    return number.times * measured(context, sampled.slots[0].parameter, number)


def measured(context: Context, parameter: Parameter, number: Measured) -> Data:
    name = context.names.stated(parameter)
    words = {"centre": "a rough value of", "scale": "a large change in"}[number.role]
    words += " the log of" * (parameter.positive and number.role == "centre")
    return Data(f"{name}_{number.role}", number.unit, f"{words} {name}, from the data")
