"""What another trial would be worth, by its size."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ceadsl.report.figures import lines
from ceadsl.report.figures.sheet import Sheet
from ceadsl.report.figures.style import INK, MUTED
from ceadsl.report.formats import Units
from ceadsl.report.palette import Palette
from ceadsl.report.scales import span
from ceadsl.results.analysis import Analysis


def next_trial(analysis: Analysis, palette: Palette, units: Units) -> Figure:
    value, evpi = analysis.next_trial, analysis.decision.evpi[0]
    assert value
    sizes, enbs = np.array(value.sizes), value.enbs
    sheet = Sheet() if enbs is None else Sheet(2, columns=2, height=170)
    look: dict[str, Any] = {"color": INK, "marker": "o", "ms": 3 * (len(sizes) <= 30), "mew": 0}
    first, last = sheet.panels[0], sheet.panels[-1]
    first.plot(sizes, value.evsi[0], **look)
    first.axhline(evpi, color=MUTED, linestyle="--", linewidth=1)
    sheet.key("EVPI", color=MUTED, linestyle="--", linewidth=1)
    lines.cover(first, [value.evsi[0], np.array([evpi])], floor=True)
    first.set_ylabel(units.cost_label("EVSI per patient"))
    first.set_title(f"At {units.threshold(analysis.wtp[0])}")
    if enbs is not None:
        last.plot(sizes, enbs[0], **look)
        lines.zero_line(last)
        lines.cover(last, [enbs[0]])
        last.set_ylabel(units.cost_label("Expected net benefit of sampling"))
        if (best := value.best(0)) is not None:
            ring: dict[str, Any] = {"color": INK, "marker": "o", "mfc": "none", "ms": 9, "ls": ""}
            last.plot(sizes[best], enbs[0, best], **ring)
            sheet.key(f"Best size: {sizes[best]:,}", **ring)
    for axes in sheet.panels:
        axes.set(xlim=(0, span(0, sizes[-1])[1]), xlabel="Patients in each arm")
    return sheet.finish()
