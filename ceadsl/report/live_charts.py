"""The plane and the acceptability curves that stand beside the decision, and follow the slider.

They are drawn by the page's template, in units of the SVG's own, so they cost next to nothing.
"""

from dataclasses import dataclass

import numpy as np

from ceadsl.arrays import Floats
from ceadsl.report.formats import Units
from ceadsl.report.headings import gain_label
from ceadsl.report.palette import Palette
from ceadsl.report.scales import round_numbers, span, thinned, tick_labels
from ceadsl.results.analysis import Analysis

WIDTH, HEIGHT = 340, 230  # of the area within the axes
_DOTS, _LAYERS = 1000, 10  # dots of one path do not darken each other, so a cloud has several
_LETTER = 7.0  # the width of a digit


@dataclass(frozen=True)
class Axis:
    label: str
    low: float
    high: float
    length: float  # negative if it runs upwards

    def place(self, values: Floats | float) -> Floats:
        share = (np.asarray(values) - self.low) / (self.high - self.low)
        return np.asarray(share * self.length - min(self.length, 0))

    @property
    def ticks(self) -> list[tuple[float, str]]:
        """Each one's place and label, with as many as there is room for."""
        for bins in range(6, 0, -1):
            found = round_numbers(self.low, self.high, bins)
            named = zip(self.place(np.array(found)).tolist(), tick_labels(found), strict=True)
            ticks = [(round(at, 1), label) for at, label in named]
            if self.length < 0 or sum(_LETTER * len(x) + 16 for _, x in ticks) < self.length:
                break
        return ticks


@dataclass(frozen=True)
class Chart:
    x: Axis
    y: Axis
    paths: list[tuple[int, str]]  # the arm, and its SVG path

    @property
    def margin(self) -> float:
        """On the left, for the numbers and the label."""
        return 30 + _LETTER * max((len(label) for _, label in self.y.ticks), default=0)


@dataclass(frozen=True)
class LiveCharts:
    plane: Chart
    curves: Chart

    def marks(self, wtp: float) -> dict[str, str]:
        """The path of each chart's dashed line, at a threshold."""
        x, y = self.plane.x, self.plane.y
        # The line through the origin is cut where it leaves the plane.
        ends = np.array([x.low, x.high])
        ends = np.clip(ends, y.low / wtp, y.high / wtp) if wtp else ends
        at = float(self.curves.x.place(wtp))
        return {
            "plane": _path(x.place(ends), y.place(wtp * ends)),
            "curves": f"M{at:.1f} 0V{HEIGHT}" if -0.1 <= at <= WIDTH + 0.1 else "",
        }


def live_charts(analysis: Analysis, palette: Palette) -> LiveCharts:
    units, grid = Units.of(analysis.record.labels), analysis.grid
    kept = thinned(analysis.increments[0].cost.size, _DOTS)
    clouds = {
        arm: np.array([each.gain.ravel()[kept], each.cost.ravel()[kept]])
        for arm, each in enumerate(analysis.increments, 1)
        if arm in palette.featured
    }
    # A few wild draws are left outside.
    gains, costs = np.hstack([np.quantile(c, [0.002, 0.998], axis=1).T for c in clouds.values()])
    x = Axis(gain_label(analysis), *span(0, *gains), WIDTH)
    y = Axis(units.cost_label("Incremental cost"), *span(0, *costs), -HEIGHT)
    dots = [
        (arm, _dots(x.place(cloud[0, layer::_LAYERS]), y.place(cloud[1, layer::_LAYERS])))
        for layer in range(_LAYERS)
        for arm, cloud in clouds.items()
    ]
    along = Axis(units.wtp_label(), *span(grid[0], grid[-1], margin=0), WIDTH)
    several, p_best = len(analysis.arms) > 2, analysis.curves.p_best
    chance = Axis(f"Probability {'best' if several else 'cost-effective'}", 0, 1, -HEIGHT)
    # With two arms, the comparator's curve is the other upside down.
    arms = [*palette.others, *palette.featured] if several else [1]
    curves = [(arm, _path(along.place(grid), chance.place(p_best[:, arm]))) for arm in arms]
    return LiveCharts(Chart(x, y, dots), Chart(along, chance, curves))


def _path(xs: Floats, ys: Floats) -> str:
    return "M" + " ".join(f"{x:.1f} {y:.1f}" for x, y in zip(xs.tolist(), ys.tolist(), strict=True))


def _dots(xs: Floats, ys: Floats) -> str:
    inside = (xs >= 0) & (xs <= WIDTH) & (ys >= 0) & (ys <= HEIGHT)
    points = zip(xs[inside].tolist(), ys[inside].tolist(), strict=True)
    return "".join(f"M{x:.1f} {y:.1f}h0" for x, y in points)
