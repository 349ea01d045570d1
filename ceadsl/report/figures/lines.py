"""Pieces of the figures that run along willingness to pay."""

from collections.abc import Mapping, Sequence

from matplotlib.axes import Axes

from ceadsl.arrays import Floats
from ceadsl.report.figures.sheet import Sheet
from ceadsl.report.figures.style import MUTED
from ceadsl.report.formats import Units
from ceadsl.report.palette import BACKGROUND, Palette
from ceadsl.report.scales import span

PROBABILITY = (-0.02, 1.02)
_MARKS = 8  # on each curve, so that it can be followed in black and white


def threshold_axis(axes: Axes, units: Units, grid: Floats, reported: Floats) -> None:
    """Makes the x axis willingness to pay, with a dotted line at each reported threshold."""
    axes.set_xlim(span(grid[0], grid[-1], margin=0))
    axes.set_xlabel(units.wtp_label())
    for wtp in reported[(reported >= grid[0]) & (reported <= grid[-1])]:
        axes.axvline(wtp, color=MUTED, linewidth=0.7, linestyle=":", zorder=1)


def zero_line(axes: Axes, upright: bool = False) -> None:
    (axes.axvline if upright else axes.axhline)(0, color=MUTED, linewidth=0.6, zorder=1)


def bands(axes: Axes, rows: int) -> None:
    """Shades every other row."""
    for row in range(0, rows, 2):
        axes.axhspan(row - 0.5, row + 0.5, color="#f2f2f2", linewidth=0, zorder=0)


def cover(axes: Axes, curves: Sequence[Floats], floor: bool = False) -> None:
    """Makes the y axis hold zero and the curves; with `floor`, it starts at zero."""
    low, high = span(0, *(float(end) for c in curves for end in (c.min(), c.max())))
    axes.set_ylim(-0.01 * high if floor else low, high)


def curve(axes: Axes, x: Floats, y: Floats, colour: str, marker: str, turn: int = 0) -> None:
    """`turn` staggers the marks, so that curves which coincide can both be seen."""
    every = max(1, len(x) // _MARKS)
    first = every * (1 + 3 * turn % _MARKS) // (_MARKS + 1)
    axes.plot(x, y, color=colour, marker=marker, markevery=(first, every), markeredgewidth=0)


def arm_curves(axes: Axes, palette: Palette, x: Floats, curves: Mapping[int, Floats]) -> None:
    for arm, y in curves.items():
        if arm in palette.featured:
            curve(axes, x, y, palette.colour(arm), palette.marker(arm), palette.featured.index(arm))
        else:
            axes.plot(x, y, color=BACKGROUND, linewidth=0.6, zorder=1.5)


def arm_keys(sheet: Sheet, palette: Palette, increments: bool = False, line: bool = True) -> None:
    """Names the featured arms in the legend; `increments` leaves out the comparator."""
    for arm in palette.featured[1:] if increments else palette.featured:
        look = {"color": palette.colour(arm), "marker": palette.marker(arm), "markeredgewidth": 0}
        sheet.key(palette.arms[arm], linestyle="-" if line else "none", **look)


def others_key(sheet: Sheet, palette: Palette, line: bool = True) -> None:
    if palette.others:
        look = {"linewidth": 0.6} if line else {"linestyle": "none", "marker": "."}
        sheet.key(palette.others_label, color=BACKGROUND, **look)
