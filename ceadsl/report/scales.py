"""The limits and numbers of an axis, for the figures and the page's own charts alike."""

import math
from collections.abc import Sequence


def span(*values: float, margin: float = 0.05) -> tuple[float, float]:
    """Limits that hold the finite values, and have a width even where those are all the same."""
    finite = [value for value in values if math.isfinite(value)] or [0.0]
    low, high = min(finite), max(finite)
    if high - low <= 1e-9 * max(abs(low), abs(high)):
        half = abs(high) * 0.1 or 1.0
        return low - half, high + half
    return low - margin * (high - low), high + margin * (high - low)


def round_numbers(low: float, high: float, bins: int) -> list[float]:
    """Multiples of 1, 2 or 5 times a power of ten, that cut the range into at most `bins` steps.

    The step is made smaller if it would give no number, or only one where more bins are allowed.
    """
    widest = (high - low) / bins
    power = math.floor(math.log10(widest))
    steps = [digit * 10.0**p for p in range(power - 1, power + 2) for digit in (1, 2, 5)]
    first = next(i for i, step in enumerate(steps) if step >= widest * (1 - 1e-10))
    for step in steps[first::-1]:
        multiples = range(math.ceil(low / step - 1e-10), math.floor(high / step + 1e-10) + 1)
        if len(multiples) >= min(2, bins):
            break
    return [multiple * step for multiple in multiples]


def tick_labels(values: Sequence[float]) -> list[str]:
    """Of evenly spaced numbers: in full, with separators and the same decimals."""
    if len(values) < 2:
        return [f"{x:z,.12g}".replace("-", "−") for x in values]
    step, largest = abs(values[1] - values[0]), max(map(abs, values))
    last_digit = math.floor(math.log10(step) + 1e-6)
    if largest >= 1e13 or largest < 1e-6:
        digits = max(0, math.floor(math.log10(largest)) - last_digit)
        labels = [f"{x:.{digits}e}" if abs(x) > step / 1e6 else "0" for x in values]
    else:
        labels = [f"{x:z,.{max(0, -last_digit)}f}" for x in values]
    return [label.replace("-", "−") for label in labels]


def thinned(count: int, most: int) -> slice:
    """Evenly spaced draws: more would take time and show nothing new."""
    return slice(None, None, max(1, math.ceil(count / most)))
