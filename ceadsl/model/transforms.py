"""The form in which an earlier value enters a later node's predictor.

Under a log or logit link, a skewed value that entered as it is could make the mean explode. So a
positive one enters as a log, and none is taken beyond the range that was observed.
"""

import math
from dataclasses import dataclass

import numpy as np

from ceadsl.arrays import Floats
from ceadsl.model import maths
from ceadsl.model.family import Support
from ceadsl.model.maths import Real
from ceadsl.words import plain

_SMALL = 0.1  # the quantile of the positive values below which the log flattens out, to take 0


@dataclass(frozen=True)
class Transform:
    lower: float = -math.inf
    upper: float = math.inf
    log_unit: float | None = None

    @property
    def changes(self) -> bool:
        return self != AS_IT_IS

    def __call__(self, value: Real) -> Real:
        if math.isfinite(self.lower):
            value = maths.at_least(value, self.lower)
        if math.isfinite(self.upper):
            value = maths.at_most(value, self.upper)
        return log_in_units(value, self.log_unit) if self.log_unit else value

    def words(self, name: str) -> str:
        if self.log_unit:
            return (
                f"log(1 + {name} / {plain(self.log_unit)}), up to a {name} of {plain(self.upper)}"
            )
        if self.changes:
            return f"{name}, kept between {plain(self.lower)} and {plain(self.upper)}"
        return name


AS_IT_IS = Transform()


def log_in_units(value: Real, unit: Real) -> Real:
    return maths.log(1 + value / unit)


def bounded(values: Floats, support: Support) -> Transform:
    """For a link other than the identity. It does not depend on the values' unit."""
    seen = values[~np.isnan(values)]
    if math.isfinite(support.upper) or not np.ptp(seen):
        return AS_IT_IS
    if support.lower == 0 and seen.min() >= 0:
        unit = float(f"{np.quantile(seen[seen > 0], _SMALL):.3g}")
        return Transform(upper=_outwards(seen.max(), np.ptp(seen), 1), log_unit=unit)
    return Transform(
        _outwards(seen.min(), np.ptp(seen), -1), _outwards(seen.max(), np.ptp(seen), 1)
    )


def _outwards(end: float, width: float, way: int) -> float:
    """A round number just beyond, since the end itself is one patient's value."""
    step = 10.0 ** (math.floor(math.log10(width)) - 1)
    return float(f"{way * step * (math.floor(way * end / step) + 1):.12g}")
