import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.special import log_softmax

from ceadsl.checks.pareto import smoothed

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(("draws", "efficiency"), [(25, 1), (400, 0.3), (400, 1), (4000, 0.6)])
def test_the_weights_and_shapes_are_those_of_arviz(draws, efficiency):
    rng = np.random.default_rng(draws)
    log_ratios = np.vstack(
        [
            rng.normal(0, [[0.1], [1], [3]], (3, draws)),
            rng.exponential([[0.3], [0.7], [1.5]], (3, draws)),
            rng.uniform(size=(1, draws)) - 5000,
        ]
    )
    log_weights, shapes = smoothed(log_ratios, efficiency)
    theirs = [array_stats.psislw(-row, r_eff=efficiency) for row in log_ratios]
    assert shapes == pytest.approx([float(shape) for _, shape in theirs], abs=1e-9)
    expected = np.array([weights for weights, _ in theirs])
    assert log_softmax(log_weights, axis=1) == pytest.approx(expected, abs=1e-9)


def test_a_row_with_no_tail_to_fit_is_left_alone_and_spoils_no_other():
    usual = np.random.default_rng(0).normal(size=400)
    log_ratios = np.array([np.zeros(400), np.arange(400) % 2, np.arange(400) == 7, usual])
    log_weights, shapes = smoothed(log_ratios, 1)
    assert np.isinf(shapes[:3]).all()
    assert not np.ptp(log_weights[:3] - log_ratios[:3], axis=1).any()
    assert shapes[3] == smoothed(usual[None], 1)[1][0] < 0.7


def test_a_handful_of_draws_has_no_tail():
    log_weights, shapes = smoothed(np.arange(24.0)[None], 1)
    assert log_weights[0].tolist() == list(range(-23, 1))
    assert shapes.tolist() == [np.inf]
