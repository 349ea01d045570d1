from dataclasses import replace

import numpy as np
import pytest

from ceadsl.engines.curvature import approximation, at_starts, over_pilot, within_reach
from ceadsl.engines.protocol import Load, Run
from ceadsl.engines.stan import Stan


def test_a_normal_gives_its_own_covariance():
    truth, centre = np.array([[4.0, -0.03], [-0.03, 0.0004]]), np.array([3.0, -1.0])
    precision = np.linalg.inv(truth)

    def density(x):
        return -(x - centre) @ precision @ (x - centre) / 2, -precision @ (x - centre)

    mode, covariance = approximation(density, centre + 50)
    assert np.allclose(mode, centre, atol=1e-4)
    assert np.allclose(covariance, truth, rtol=1e-6)
    starts = centre + np.array([[3, 0], [3, 100]])
    near, far = within_reach(density, starts, mode, covariance)
    assert (near == starts[0]).all()
    assert -density(far)[0] == pytest.approx(4, rel=1e-3)


def test_a_saddle_and_a_shape_far_from_normal_give_none():
    assert approximation(lambda x: (x[0] * x[1], x[::-1]), np.zeros(2)) is None
    assert approximation(lambda x: (-(x @ x) / 200 - (x @ x) ** 2, -x / 100), np.zeros(2)) is None


def test_a_cliff_that_few_probes_meet_does_not_cost_the_metric():
    def density(x):
        beyond = max(x[0] - 1.5, 0)
        return -(x @ x) / 2 - 300 * beyond**2, -x - np.eye(12)[0] * 600 * beyond

    assert np.allclose(approximation(density, np.full(12, 0.1))[1], np.eye(12), atol=1e-6)


def test_a_pilot_gives_a_normal_s_covariance_from_fewer_draws_than_unknowns():
    rng = np.random.default_rng(1)
    root = rng.normal(size=(30, 30)) / 5 + np.diag(np.full(30, 3.0))
    root *= np.logspace(-3, 3, 30)[:, None]
    precision = np.linalg.inv(root).T @ np.linalg.inv(root)

    def density(x):
        return -x @ precision @ x / 2, -precision @ x

    pilot = rng.normal(size=(4, 6, 30)) @ root.T
    for found in (over_pilot(density, pilot), at_starts(density, pilot[:, 0])):
        assert np.allclose(np.linalg.eigvals(found @ precision), 1, atol=1e-3)


# Its peak is ten times narrower than the rest of it.
PEAKED = """
parameters { real<lower=5> y; vector[3] x; }
model {
  y - 5 ~ lognormal(0, 0.3);
  x[1] ~ normal(0, 1);
  x[3] ~ normal(0, 1);
  target += log_mix(0.1, normal_lpdf(x[2] | 0, 1), normal_lpdf(x[2] | 0, 10));
}
"""


@pytest.mark.parametrize("by_warmup", [False, True])
def test_a_metric_is_widened_where_the_draws_were_wider_and_nowhere_else(by_warmup):
    stan = Stan()
    assert stan.load(Load(PEAKED, {}, ({"x": np.zeros(3)},) * 4, (1, 2, 3, 4))).has_metric
    before, run = np.diag(stan._covariance), Run(("x",), 140, 1000, 1, seed=1, dense=True)
    if not by_warmup:
        stan.run(run, lambda _: None)
    run = replace(run, seed=2, widen=not by_warmup, shared_warmup=by_warmup)
    x = stan.run(run, lambda _: None).values["x"]
    after = np.diag(stan._last.inv_metric[0])
    assert before[2] < 2
    assert after[2] == pytest.approx(90.1, rel=0.4)
    assert np.delete(after / before, 2) == pytest.approx(1, rel=0.5)
    assert x.std(axis=(0, 1)) == pytest.approx([1, 90.1**0.5, 1], rel=0.08)
