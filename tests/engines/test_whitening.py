"""Whitening, against posteriors that are known."""

import numpy as np
import pytest
from scipy import stats

from ceadsl.engines import whitening
from ceadsl.engines.protocol import Load, Run
from ceadsl.engines.stan import Stan
from ceadsl.engines.stan_whitened import can_whiten

CODE = """
data { int n; vector[n] y; real unit; }
parameters {
  vector<offset=3, multiplier=unit>[n] theta;
  real mu;
  real<lower=2> above;
  vector<upper=-1>[2] below;
  real<lower=-1,
    upper=4> between;
}
transformed parameters { real twice = 2 * mu; }
model {
  theta ~ normal(mu, 1);
  y ~ normal(theta, 1);
  above - 2 ~ gamma(4, 2);
  -1 - below ~ gamma(3, 1);
  (between + 1) / 5 ~ beta(3, 6);
}
"""


def test_a_normal_with_gaps_is_made_standard():
    rng = np.random.default_rng(1)
    owners = rng.permutation([-1] * 5 + [0, 0, 0, 3, 7, 7, 9])
    precision = np.zeros((12, 12))
    for patient in (0, 3, 7, 9):
        root = rng.normal(size=(12, 12)) * np.isin(owners, (-1, patient))
        precision += root.T @ root
    centre = rng.normal(size=12)

    def density(x):
        return -(x - centre) @ precision @ (x - centre) / 2, -precision @ (x - centre)

    fit = whitening.fitted(density, [centre + 10], owners)
    root = np.array([fit.offset(z) for z in np.eye(12)]).T
    assert fit.centre == pytest.approx(centre, abs=1e-4)
    assert root.T @ precision @ root == pytest.approx(np.eye(12), abs=1e-4)
    assert fit.gradient(centre.copy()) == pytest.approx(root.T @ centre)


def test_independent_parts_get_no_ties_even_if_their_own_fade_to_nothing():
    chain = np.eye(40) + 0.2 * (np.eye(40, k=1) + np.eye(40, k=-1))
    precision = np.kron(chain, np.eye(2))  # the two parts take turns

    def density(x):
        return -x @ precision @ x / 2, -precision @ x

    fit = whitening.fitted(density, [np.ones(80)], np.full(80, -1))
    root = np.array([fit.offset(z) for z in np.eye(80)]).T
    assert root.T @ precision @ root == pytest.approx(np.eye(80), abs=1e-4)
    assert not np.triu(fit.root, 1).any()
    assert not fit.root[40:, :40].any()


def test_a_whitened_program_has_the_posterior_of_the_one_given():
    y, stan = np.random.default_rng(1).normal(3, 1.4, 150), Stan()
    gaps = {"theta": np.arange(150) // 2}
    loaded = stan.load(Load(CODE, {"n": 150, "y": y, "unit": 2.0}, ({}, {}), (1, 2), gaps=gaps))
    assert loaded.whitened
    assert "white_scores" not in loaded.sizes
    names = ("twice", "above", "below", "between")
    first = stan.run(Run(names, 30, 500, 1, seed=1), lambda _: None).values
    more = stan.run(Run(names, 0, 500, 1, seed=2, resume=True), lambda _: None).values
    known = {
        "twice": stats.norm(2 * y.mean(), 2 * (2 / 150) ** 0.5),
        "above": stats.gamma(4, 2, 0.5),
        "below": stats.gamma(3, 1),
        "between": stats.beta(3, 6, -1, 5),
    }
    for name, expected in known.items():
        draws = np.concatenate([first[name], more[name]]) * (-1 if name == "below" else 1)
        assert draws.mean() == pytest.approx(expected.mean(), abs=0.12 * expected.std()), name
        assert draws.std() == pytest.approx(expected.std(), rel=0.12), name


@pytest.mark.parametrize("line", ["simplex[3] p;", "real<lower=mu> x;", "array[2] real x;"])
def test_other_declarations_are_left_to_stan_s_own_metric(line):
    assert can_whiten(CODE)
    assert not can_whiten(CODE.replace("real mu;", f"real mu; {line}"))
