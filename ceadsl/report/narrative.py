"""The sentences of a paper's Results, each of which leads to a table or a figure."""

import re

from ceadsl.arrays import Floats
from ceadsl.checks.convergence import is_constant
from ceadsl.economics.increments import Increment
from ceadsl.report.formats import Units, draws_interval, percent, share
from ceadsl.report.headings import visit_label
from ceadsl.report.tables.curves import beyond_words
from ceadsl.report.verdict import QUADRANTS, dominance, icer_limits_words
from ceadsl.results.analysis import Analysis
from ceadsl.words import count, listing

_MOST_IN_WORDS = 3  # more are clearer in their table


def patients(analysis: Analysis) -> str:
    counts = analysis.record.description.counts if analysis.record.description else ()
    if not counts:
        return ""
    every, analysed, complete = (
        sum(getattr(arm, key) for arm in counts) for key in ("patients", "analysed", "complete")
    )
    words = f"The analysis included {count(analysed, 'patient')}"
    words += f" of the {every:,}" * (analysed < every)
    words += f" ({listing((f'{arm.analysed:,} in {arm.arm}' for arm in counts), most=6)})."
    if complete < analysed:
        words += f" Both cost and effect were complete for {complete:,} "
        words += f"({share(complete / analysed)})."
    return words


def inputs(analysis: Analysis) -> str:
    own = analysis.record.lifetime
    parts = [count(len(own.inputs), "parameter")] * bool(own.inputs) if own else []
    parts += [count(len(own.states), "state")] if own and own.states else []
    beyond = "Beyond the trial's data, the" if analysis.record.n else "The"
    return f"{beyond} model had {listing(parts)}." if parts else ""


def deaths(analysis: Analysis) -> str:
    arms = zip(analysis.arms, analysis.record.trial.survival, strict=False)
    said = listing((f"{own.deaths:,} in {arm}" for arm, own in arms), most=6)
    return f"The deaths during follow-up numbered {said}." if said else ""


def visits(analysis: Analysis) -> str:
    """The difference between two arms at each measure's last visit."""
    record, said = analysis.record, []
    for measure in record.trial.measures if len(analysis.arms) == 2 else ():
        last = measure.visits[-1]
        draws = record.measures.get(measure.name, {}).get(last.label)
        if measure.repeated and draws is not None and measure.name != "alive":
            difference = draws_interval(draws[..., 1] - draws[..., 0])
            said.append(f"{difference} for {measure.name} at {visit_label(measure, last)}")
    if not 0 < len(said) <= _MOST_IN_WORDS:
        return ""
    return f"The mean of {analysis.arms[1]} less that of {analysis.comparator} was {listing(said)}."


def components(analysis: Analysis) -> str:
    if len(analysis.arms) > 2 or not analysis.components:
        return ""
    parts = {name: draws[..., 1] - draws[..., 0] for name, draws in analysis.components.items()}
    name = max(parts, key=lambda name: abs(parts[name].mean()))
    amount = _money(parts[name], Units.of(analysis.record.labels), "")
    start = (
        "Of the measured costs, the arms differed most in"
        if len(parts) > 1
        else "The arms differed in"
    )
    return f"{start} {name}, by {amount}."


def _money(draws: Floats, units: Units, kind: str) -> str:
    if is_constant(draws):
        return units.money(draws.mean())
    mean, lower, upper = map(units.priced, re.split(r" \(| to ", draws_interval(draws)[:-1]))
    return f"{mean} ({kind}{lower} to {upper})"


def increments(analysis: Analysis) -> str:
    """What an abstract would say."""
    if len(analysis.increments) > _MOST_IN_WORDS:
        return beyond_words(analysis, Units.of(analysis.record.labels))
    first, *others = analysis.increments
    said = [_increment(analysis, first, "95% credible interval ")]
    said += [_increment(analysis, each, "") for each in others]
    said += _frontier(analysis) * bool(others)
    return " ".join([*said, beyond_words(analysis, Units.of(analysis.record.labels))]).strip()


def _frontier(analysis: Analysis) -> list[str]:
    units = Units.of(analysis.record.labels)
    steps = [
        f"{units.ratio(each.icer)} for {each.arm} against {each.against}"
        for each in analysis.frontier
        if each.status == "efficient" and each.icer is not None
    ]
    return [f"In the fully incremental analysis, the ICER was {listing(steps)}."] if steps else []


def _increment(analysis: Analysis, each: Increment, kind: str) -> str:
    units = Units.of(analysis.record.labels)
    cost = _money(each.cost, units, kind)
    lower = analysis.record.means.lower_is_better
    words = (
        f"Compared with {analysis.comparator}, {each.arm} had an incremental cost of {cost} and "
        f"{'a reduction in' if lower else 'an incremental'} effect of {_effect(each.gain, units)} "
        f"per patient. On average it was {QUADRANTS[each.quadrant]}"
    )
    limits = icer_limits_words(each, units)
    interval = f" ({limits})" if limits else ""
    if each.quadrant == "NE":
        return f"{words}, with an ICER of {units.ratio(each.icer)}{interval}."
    if each.quadrant == "SW":
        return f"{words}, saving {units.ratio(each.icer)} lost{interval}."
    if each.quadrant == "origin":
        return f"{words}."
    return f"{words}, and so {dominance(each.quadrant)}."


def _effect(draws: Floats, units: Units) -> str:
    mean, _, limits = draws_interval(draws).partition(" ")
    return " ".join(filter(None, [mean, units.effects, limits * (not is_constant(draws))]))


def uncertainty(analysis: Analysis) -> str:
    units, decision = Units.of(analysis.record.labels), analysis.decision
    arm = 1 if len(analysis.arms) == 2 else int(decision.best[0])
    shares = listing(
        f"{percent(p[arm])} at {units.threshold(wtp)}"
        for wtp, p in zip(analysis.wtp[:_MOST_IN_WORDS], decision.p_best, strict=False)
    )
    what = "cost-effective" if len(analysis.arms) == 2 else "the most cost-effective"
    return f"The probability that {analysis.arms[arm]} is {what} was {shares}."


def information(analysis: Analysis) -> str:
    units, evpi = Units.of(analysis.record.labels), analysis.decision.evpi[0]
    words = f"At {units.threshold(analysis.wtp[0])}, the EVPI was {units.priced_loss(evpi)} "
    if size := analysis.population:
        return f"{words}per patient, or {units.priced_loss(evpi * size)} for the population."
    return f"{words}per patient."
