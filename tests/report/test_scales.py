import numpy as np
import pytest
from matplotlib.ticker import MaxNLocator

from ceadsl.report.scales import round_numbers, tick_labels


@pytest.mark.parametrize("bins", [1, 2, 3, 5, 8])
def test_round_numbers_are_those_that_matplotlib_would_show(bins):
    rng = np.random.default_rng(bins)
    locator = MaxNLocator(bins, steps=[1, 2, 5, 10], min_n_ticks=min(2, bins))
    limits = np.sort(rng.normal(size=(300, 2))) * 10 ** rng.uniform(-8, 15, (300, 1))
    for low, high in [*limits, (0, 1), (0, 50_000), (-0.02, 1.02), (-30, 30), (1e6, 1e6 + 7)]:
        slack = 1e-9 * (high - low)
        shown = [x for x in locator.tick_values(low, high) if low - slack <= x <= high + slack]
        assert round_numbers(low, high, bins) == pytest.approx(shown, abs=slack)


@pytest.mark.parametrize(
    ("values", "labels"),
    [
        ([-0.5, 0.0, 0.5, 1.0], ["−0.5", "0.0", "0.5", "1.0"]),
        ([0.0, 2e13, 4e13], ["0", "2e+13", "4e+13"]),
        ([-2_000_000.0], ["−2,000,000"]),
        ([3 * 0.1], ["0.3"]),
    ],
)
def test_labels(values, labels):
    assert tick_labels(values) == labels
