"""The robust estimate, against textbook formulas and the jackknife."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

from ceadsl.checks.agreement import student_quantile
from ceadsl.checks.robust import robust_increments
from tests.support import fits, trials

NORMALS = "cost c ~ normal {{ {0} }}; effect e ~ normal {{ {0} }}"


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def increments(text, data, among=None):
    model = trials.model(text, data)
    return robust_increments(model, np.ones(len(data), bool) if among is None else among)


def test_with_no_covariates_it_is_welch_s_test(rng):
    data = fits.frame(rng.gamma(2, 100, 75), rng.normal(size=75))
    for found, column in zip(increments(fits.NORMALS, data), "ce", strict=True):
        usual, new = (data[column][data.tx == t] for t in range(2))
        assert found.estimate == pytest.approx([new.mean() - usual.mean()])
        welch = stats.ttest_ind(new, usual, equal_var=False)
        assert found.estimate / found.se == pytest.approx([welch.statistic])


def test_with_covariates_it_is_least_squares_with_hc2(rng):
    x = rng.normal(50, 10, 80)
    data = fits.frame(rng.gamma(2, x), rng.normal(size=80), x=x)
    design = np.column_stack([np.ones(80), data.tx, x - x.mean(), data.tx * (x - x.mean())])
    solver = np.linalg.pinv(design)
    residuals = (data.c - design @ solver @ data.c) / np.sqrt(1 - np.diag(design @ solver))
    found, _ = increments(NORMALS.format("covariates arm * x"), data)
    assert found.estimate == pytest.approx([solver[1] @ data.c])
    assert found.se == pytest.approx([np.linalg.norm(solver[1] * residuals)])


def test_with_randomised_clusters_it_is_the_test_of_their_means(rng):
    site = np.arange(120) % 12
    data = fits.frame(rng.normal(rng.normal(size=12)[site]), rng.normal(size=120), site=site)
    means = data.groupby("site").c.mean()
    found, _ = increments(NORMALS.format("cluster site"), data)
    welch = stats.ttest_ind(means[1::2], means[::2], equal_var=False)
    assert found.estimate / found.se == pytest.approx([welch.statistic])


def dropping_out(rng, n):
    """The gain is 0.3 at each visit, and those who do badly in the new arm leave."""
    tx, columns, gone = np.arange(n) % 2, {"u0": (last := rng.normal(size=n))}, False
    for visit in (1, 2, 3):
        gone |= rng.random(n) < tx * expit(-1.5 - 1.5 * last)
        last = 0.8 * last + tx * (0.3 if visit == 1 else 0.06) + rng.normal(0, 0.6, n)
        columns[f"u{visit}"] = np.where(gone, np.nan, last)
    return pd.DataFrame({"tx": tx, "c": rng.gamma(2, 100, n), **columns})


VISITS = "visits at 0 to 3 years; measure u(u0 to u3) ~ normal; effect = sum(u); cost c ~ gamma"


def test_drop_out_at_random_leaves_no_bias(rng):
    data = dropping_out(rng, 20_000)
    _, found = increments(VISITS, data)
    complete = data.dropna().eval("total = u1 + u2 + u3").groupby("tx").total.mean()
    assert abs(found.estimate[0] - 0.9) < 3 * found.se[0] < (complete[1] - complete[0] - 0.9) / 3


def test_the_error_allows_for_the_predictions_as_the_jackknife_does(rng):
    model, everyone = trials.model(VISITS, dropping_out(rng, 240)), np.arange(240)
    without = [robust_increments(model, everyone != i)[1].estimate[0] for i in everyone]
    found = robust_increments(model, everyone >= 0)[1]
    assert found.se[0] == pytest.approx(np.std(without) * 239**0.5, rel=0.05)


def test_units_change_nothing(rng):
    data = trials.trial()
    text = "cost cost_gaps ~ normal { covariates age }; effect qaly_gaps ~ normal { cluster site }"
    scaled = data.assign(cost_gaps=data.cost_gaps * 1e9, age=1e6 + data.age / 1e3)
    (cost, effect), (big, same) = increments(text, data), increments(text, scaled)
    assert [*big.estimate, *big.se] == pytest.approx([*cost.estimate * 1e9, *cost.se * 1e9])
    assert [*same.estimate, *same.se] == pytest.approx([*effect.estimate, *effect.se])


def test_too_few_patients_give_none(rng):
    data = fits.frame(rng.normal(size=40), np.where(np.arange(40) < 8, rng.normal(size=40), np.nan))
    cost, effect = increments(fits.NORMALS, data)
    assert cost
    assert effect is None
    assert increments(fits.NORMALS, data, np.asarray(data.tx == 1)) == [None, None]


@pytest.mark.parametrize("df", [4, 10, 200])
@pytest.mark.parametrize("tail", [0.025, 0.001])
def test_student_quantile(tail, df):
    assert student_quantile(tail, df) == pytest.approx(stats.t.isf(tail, df), rel=0.05)


def test_it_is_the_same_whichever_family_transforms_a_baseline():
    text = """visits at 0, 6, 12 months
    measure utility(u0, u6, u12) ~ normal {{ given costs }}
    measure costs(c0, c6, c12) ~ {} given utility }}
    effect = auc(utility); cost = sum(costs)"""
    data = trials.with_visits(120)
    found = [increments(text.format(family), data) for family in ("normal {", "gamma { hurdle 0;")]
    for one, other in zip(*found, strict=True):
        assert (*one.estimate, *one.se) == pytest.approx((*other.estimate, *other.se))
