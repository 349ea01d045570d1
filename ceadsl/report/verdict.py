"""The decision, and where an arm lies on the plane, in plain words."""

from ceadsl.economics.confidence import Fieller
from ceadsl.economics.increments import Increment
from ceadsl.economics.means import expectation
from ceadsl.report.formats import Units, percent
from ceadsl.results.analysis import Analysis
from ceadsl.words import listing

QUADRANTS = {
    "NE": "more effective and more costly",
    "SE": "more effective and less costly",
    "SW": "less effective and less costly",
    "NW": "less effective and more costly",
    "N": "equally effective and more costly",
    "S": "equally effective and less costly",
    "E": "more effective at the same cost",
    "W": "less effective at the same cost",
    "origin": "equally effective at the same cost",
}
STATUSES = {
    "efficient": "efficient",
    "dominated": "dominated",
    "extendedly_dominated": "extendedly dominated",
}


def verdict(analysis: Analysis, row: int = 0) -> str:
    """For the threshold `analysis.wtp[row]`."""
    decision, arms = analysis.decision, analysis.arms
    best, p_best = int(decision.best[row]), decision.p_best[row]
    benefit = decision.net_benefit[row]
    tied = [arm for arm, value in zip(arms, benefit, strict=True) if value == benefit[best]]
    sentence = f"At {Units.of(analysis.record.labels).threshold(analysis.wtp[row])}, "
    if len(tied) > 1:
        sentence += f"{listing(tied)} have the same expected net benefit"
        sentence += "" if len(tied) == len(arms) else ", the highest"
    elif analysis.is_exact:
        sentence += f"{arms[best]} is most cost-effective"
    else:
        sentence += f"{arms[best]} is expected to be most cost-effective "
        sentence += f"(probability {percent(p_best[best])})"
        if p_best.max() > p_best[best]:
            likeliest = f"{arms[p_best.argmax()]} is more often the best ({percent(p_best.max())})"
            sentence += f"; {likeliest} but has a lower expected net benefit"
    if analysis.record.quick:
        sentence += ", but this is only a quick look, so do not report it"
    elif not analysis.converged:
        sentence += ", but the chains did not converge, so do not rely on this"
    elif any(warning.code == "stale-code" for warning in analysis.record.warnings):
        sentence += ", but the code may not fit this model and data, so read the warning first"
    elif any(warning.code == "model-disagrees" for warning in analysis.record.warnings):
        sentence += ", but a robust estimate disagrees with the model, so read the warning first"
    return sentence + "." + _in_own_clusters(analysis, analysis.wtp[row], best)


def _in_own_clusters(analysis: Analysis, wtp: float, best: int) -> str:
    if not (own := analysis.record.own_patients):
        return ""
    theirs = int((wtp * expectation(own.means.gain) - expectation(own.means.cost)).argmax())
    words = f" That is for a population of clusters ({listing(own.columns)})"
    if theirs == best:
        return f"{words}, and holds for the trial's own patients too."
    return f"{words}; for the trial's own patients, {analysis.arms[theirs]} is."


def next_trial_words(analysis: Analysis) -> str:
    """The best size of another trial, at the first threshold; empty if none is asked about."""
    value, units = analysis.next_trial, Units.of(analysis.record.labels)
    if value is None:
        return ""
    if value.enbs is None:
        return "With a `population`, the model would also give the best size for another trial."
    if (best := value.best(0)) is None:
        return f"At {units.threshold(analysis.wtp[0])}, none of these trials is worth its cost."
    words = (
        f"At {units.threshold(analysis.wtp[0])}, the best size for another trial is "
        f"{value.sizes[best]:,} patients in each arm, with an expected net benefit of "
        f"{units.money(value.enbs[0, best])}."
    )
    if len(value.sizes) > 1 and best in (0, len(value.sizes) - 1):
        end, beyond = ("largest", "larger") if best else ("smallest", "smaller")
        words += f" That is the {end} size tried, so a {beyond} one may be better."
    return words


def icer_words(increment: Increment, units: Units) -> str:
    """A negative ratio means nothing, so dominance is named in its place."""
    place = QUADRANTS[increment.quadrant]
    if increment.quadrant == "NE":
        return f"{units.ratio(increment.icer)} ({place})"
    if increment.quadrant == "SW":
        return f"{units.money(increment.icer)} saved {units.per_effect} lost ({place})"
    if increment.quadrant == "origin":
        return f"none ({place})"
    return f"{dominance(increment.quadrant)} ({place})"


def dominance(quadrant: str) -> str:
    """Where there is no trade-off."""
    return "dominant" if quadrant in ("SE", "S", "E") else "dominated"


def icer_limits(increment: Increment) -> tuple[str | float, str | float] | None:
    """None where it has no interval, or the whole of it is dominance."""
    found = increment.icer_interval
    if found is None or found[1] <= 0 or found[0] == found[1]:
        return None
    beyond = "dominant" if increment.mean_gain > 0 else "dominated"
    return found[0] if found[0] >= 0 else beyond, found[1]


def icer_limits_words(increment: Increment, units: Units) -> str:
    ends = icer_limits(increment) or ()
    return " to ".join(end if isinstance(end, str) else units.money(end) for end in ends)


def fieller_words(interval: Fieller, units: Units) -> str:
    lower, upper = units.money(interval.lower), units.money(interval.upper)
    if interval.kind == "bounded":
        return f"{lower} to {upper}"
    if interval.kind == "exclusive":
        return f"unbounded: every value except {lower} to {upper}"
    if interval.kind == "undefined":
        return "none, as the effects are equal"
    if interval.lower is not None:
        return f"unbounded: {lower} or more"
    return "unbounded: every value" if interval.upper is None else f"unbounded: {upper} or less"
