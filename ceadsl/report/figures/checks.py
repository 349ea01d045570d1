"""Whether the chains mixed, and whether the model could have produced the data."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from ceadsl.checks.findings import PredictiveCheck
from ceadsl.report.figures import lines
from ceadsl.report.figures.sheet import Sheet
from ceadsl.report.figures.style import INK, MUTED, SMALL_SIZE
from ceadsl.report.formats import Units, p_value
from ceadsl.report.headings import outcome_name, statistic_label
from ceadsl.report.palette import Palette
from ceadsl.report.scales import span, thinned
from ceadsl.results.analysis import Analysis

TRACE = 800  # points in a panel, shared among the chains
OUTCOMES = 40  # rows of p-values; the table holds them all
_PANELS = 12  # beyond which only the p-values are drawn


def traces(analysis: Analysis, palette: Palette, units: Units) -> Figure:
    means, diverging = analysis.record.means, analysis.record.diverging
    chains, length, _ = means.cost.shape
    kept, draw = thinned(length, max(TRACE // chains, 20)), np.arange(1, length + 1)
    divergent = draw[:0] if diverging is None else draw[diverging.any(axis=0)]
    outcomes = [
        (means.cost, units.cost_label("Cost")),
        (means.effect, units.effect_label("Effect")),
    ]
    sheet = Sheet(2 * len(palette.featured), columns=2, height=68)
    panels = iter(sheet.panels)
    for arm in palette.featured:
        for (values, label), axes in zip(outcomes, panels, strict=False):
            shown = values[:, kept, arm]
            for chain, whiteness in enumerate(np.linspace(0.85, 0, chains + 1)[1:]):
                colour = np.array(to_rgb(palette.colour(arm))) * (1 - whiteness) + whiteness
                axes.plot(draw[kept], shown[chain], color=colour, lw=0.5, solid_joinstyle="bevel")
            if len(divergent):
                marks = divergent[thinned(len(divergent), TRACE)]
                axes.plot(marks, 0.04 + 0 * marks, "|k", transform=axes.get_xaxis_transform())
            axes.set(xlim=(0, length), ylim=span(shown.min(), shown.max()), ylabel=label)
            axes.set_title(palette.arms[arm])
    for axes in sheet.panels[-2:]:
        axes.set_xlabel("Draw")
    if len(divergent):
        sheet.key("Divergent transition", color="k", linestyle="none", marker="|")
    return sheet.finish()


def are_many(analysis: Analysis) -> bool:
    return len({(c.outcome, c.statistic) for c in analysis.record.findings.predictive}) > _PANELS


def _p_values(analysis: Analysis, palette: Palette) -> Figure:
    """A row for each outcome and a panel for each statistic. Poor fits are never left out."""
    checks = analysis.record.findings.predictive
    outcomes = list(dict.fromkeys(check.outcome for check in checks))
    poor = {check.outcome for check in checks if check.flagged}
    kept = sorted(outcomes, key=lambda outcome: outcome not in poor)[:OUTCOMES]
    rows = [outcome for outcome in outcomes if outcome in kept]
    # Shares at different hurdles, and correlations with different outcomes, have a panel each.
    statistics = list(dict.fromkeys(check.statistic.split()[0] for check in checks))
    sheet = Sheet(len(statistics), columns=len(statistics), height=40)
    sheet.name_rows([outcome_name(outcome) for outcome in rows], room=110)
    for axes, statistic in zip(sheet.panels, statistics, strict=True):
        shown = [c for c in checks if c.statistic.split()[0] == statistic and c.outcome in rows]
        for turn, arm in enumerate(palette.featured):
            own = [check for check in shown if check.arm == palette.arms[arm]]
            p, flagged = np.array([c.p_value for c in own]), [c.flagged for c in own]
            y = np.array([rows.index(check.outcome) for check in own], dtype=float)
            y += 0.3 * (turn / (len(palette.featured) - 1) - 0.5)
            axes.plot(p, y, palette.marker(arm), color=palette.colour(arm), ms=4, mew=0)
            axes.plot(p[flagged], y[flagged], "o", color=INK, mfc="none", ms=8, mew=0.8)
        lines.bands(axes, len(rows))
        title = {"sd": "SD", "share": "Share at a hurdle"}.get(statistic, statistic.capitalize())
        axes.set(xlim=(-0.1, 1.1), xlabel="p-value", title=title)
    lines.arm_keys(sheet, palette, line=False)
    sheet.key("Poor fit", color=INK, linestyle="none", marker="o", mfc="none", ms=8, mew=0.8)
    return sheet.finish()


def predictive_checks(analysis: Analysis, palette: Palette, units: Units) -> Figure:
    if are_many(analysis):
        return _p_values(analysis, palette)
    rows = {palette.arms[arm]: row for row, arm in enumerate(palette.featured)}
    groups: dict[str, list[PredictiveCheck]] = {}
    for check in analysis.record.findings.predictive:
        groups.setdefault(statistic_label(check, units), []).append(check)
    sheet = Sheet(len(groups), columns=3, height=8 + 12 * len(rows))
    for axes, (title, checks) in zip(sheet.panels, groups.items(), strict=True):
        shown = [check for check in checks if check.arm in rows]
        for check in shown:
            _check(axes, palette, rows[check.arm], check)
        observed = [check.observed for check in shown if check.observed is not None]
        low, high = span(*observed, *(q for check in shown for q in check.quantiles))
        # The right of the panel is kept free for the p-values.
        axes.set(xlim=(low, high + 0.5 * (high - low)), ylim=(len(rows) - 0.4, -0.6), yticks=[])
        axes.spines["left"].set_visible(False)
        axes.set_title(title)
    lines.arm_keys(sheet, palette)
    sheet.key("Observed", color=INK, linestyle="none", marker="|", ms=9, markeredgewidth=1.4)
    return sheet.finish()


def _check(axes: Axes, palette: Palette, row: int, check: PredictiveCheck) -> None:
    arm = palette.featured[row]
    colour, (lowest, low, median, high, highest) = palette.colour(arm), check.quantiles
    axes.plot([lowest, highest], [row, row], color=colour, lw=1, solid_capstyle="butt")
    axes.plot([low, high], [row, row], color=colour, lw=3, solid_capstyle="butt")
    axes.plot(median, row, palette.marker(arm), color=colour, ms=5.5, mec="white", mew=0.5)
    if check.observed is not None:
        axes.plot(check.observed, row, "|", color=INK, markersize=9, markeredgewidth=1.4)
    axes.text(
        1,
        row,
        "*" * check.flagged + p_value(check.p_value),
        transform=axes.get_yaxis_transform(),
        ha="right",
        va="center",
        fontsize=SMALL_SIZE,
        color=INK if check.flagged else MUTED,
        weight="bold" if check.flagged else "normal",
    )
