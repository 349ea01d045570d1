"""The warnings of the predictive checks, in words."""

from collections.abc import Iterator, Sequence

from ceadsl.checks.findings import RawMean
from ceadsl.checks.remedies import Firm, for_correlation, remedies
from ceadsl.checks.replicates import Replicated
from ceadsl.errors import Notice
from ceadsl.model.chain import Model
from ceadsl.words import listing

_MOST_NAMED = 4
_NAMES = {"sd": "SD"}


def poor_fit(model: Model, misfits: Sequence[Replicated], firm: Firm) -> Iterator[Notice]:
    for measure, nodes in model.measures.items():
        if own := [each for each in misfits if each.outcome in [node.name for node in nodes]]:
            node = model.node(own[0].outcome)
            what = f"the {node.name}s" if node.is_outcome else f"`{measure.name}`"
            facts = [_fact(model, each) for each in own if each.statistic != "maximum"]
            facts += _largest(model, [each for each in own if each.statistic == "maximum"])
            yield Notice(
                "poor-fit",
                f"The {node.family.name} model does not reproduce {what}: "
                f"{clauses(facts)}.{_advice(remedies(model, node, own, firm))}",
            )
    if own := [each for each in misfits if each.outcome == "both"]:
        yield Notice(
            "poor-fit",
            "The model does not reproduce how cost and effect go together: "
            f"{clauses([_fact(model, each) for each in own])}. The uncertainty in net benefit "
            f"depends on it.{_advice(for_correlation(model, firm))}",
        )


def understated_spread(
    model: Model, found: Sequence[tuple[RawMean, Replicated]], firm: Firm
) -> Iterator[Notice]:
    for measure, nodes in model.measures.items():
        if own := [pair for pair in found if pair[0].outcome in [node.name for node in nodes]]:
            node = model.node(own[0][0].outcome)
            facts = [
                f"in `{raw.arm}`{_when(model, raw.outcome)} its posterior SD is "
                f"{_rounded(raw.model_sd)}, where the raw standard error is {_rounded(raw.se)}"
                for raw, _ in own
            ]
            advice = _advice(remedies(model, node, [each for _, each in own], firm))
            yield Notice(
                "understated-spread",
                f"The {node.family.name} model is surer of the mean {measure.name} than the "
                f"data allow: {clauses(facts)}. Patients differ more than the model expects, so "
                f"the decision may look more certain than it is.{advice}",
            )


def _when(model: Model, *names: str) -> str:
    """Of nodes of one measure."""
    measure, visits = model.node(names[0]).measure, (model.node(name).visit.label for name in names)
    return f" at {listing(visits)} {measure.unit}" * measure.repeated


def _largest(model: Model, maxima: Sequence[Replicated]) -> Iterator[str]:
    """A clause for each side. It has no number, as results hold no one patient's value."""
    for side, above in (("above", True), ("below", False)):
        own = [each for each in maxima if (each.p_value < 0.5) == above]
        places = [
            f"in `{arm}`{_when(model, *names)}"
            for t, arm in enumerate(model.arms)
            if (names := [each.outcome for each in own if each.arm == t])
        ]
        if places:
            where = listing(places, most=_MOST_NAMED)
            yield f"the largest value is {side} what the model expects {where}"


def _fact(model: Model, each: Replicated) -> str:
    subject = f"the {_NAMES.get(each.statistic, each.statistic)} in `{model.arms[each.arm]}`"
    subject += "" if each.outcome == "both" else _when(model, each.outcome)
    show = _rounded
    if each.statistic.startswith(("correlation", "share")):
        show = _two_places
    return f"{subject} is {show(each.observed)}, where the model expects {show(each.typical)}"


def clauses(facts: Sequence[str]) -> str:
    rest = len(facts) - _MOST_NAMED
    return "; ".join([*facts[:_MOST_NAMED], *[f"and {rest} more like these"] * (rest > 0)])


def _advice(options: Sequence[str]) -> str:
    if not options:
        return " Check the data, and any priors of your own."
    return f" Try {', or '.join(options)}, and see whether the decision changes."


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if 100 <= abs(value) < 1e15 else f"{value:.3g}"


def _two_places(value: float) -> str:
    return f"{value:z.2f}"
