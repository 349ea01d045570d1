import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import stats
from scipy.special import expit

from ceadsl.codegen.generate import generate
from tests.support.by_scipy import Reference
from tests.support.exact import one_draw
from tests.support.in_process import run_jags
from tests.support.simulated import Truth, arm_means, assert_agree, assert_recovers, fit
from tests.support.trials import model


def test_mar_recovers_the_truth_where_dropout_follows_the_cost_and_drop_does_not(stan):
    truth = Truth("gamma", "beta")
    data = truth.trial(1600)
    lost = np.random.default_rng(2).random(len(data)) < expit((data.cost - 600) / 150)
    data.loc[lost, "effect"] = np.nan
    known = [*truth.mean_costs, *truth.mean_effects]
    assert_recovers(arm_means(fit(stan, truth.text, data, draws=200)), known)
    dropped = arm_means(fit(stan, truth.text + "missing drop", data, draws=200))
    errors = (dropped.mean(axis=(0, 1)) - known) / dropped.std(axis=(0, 1))
    assert (errors * [-1, -1, 1, 1] > 4).all(), errors


@pytest.fixture(scope="module")
def shape_0_3(stan, jags):
    """Twenty chains on JAGS, each with its own seed, and Stan's."""
    truth = Truth("gamma", "normal", cost_spread=0.3)
    data = truth.trial(100)
    data.loc[np.arange(100) % 7 < 2, "cost"] = np.nan
    chains = arm_means(fit(jags, truth.text, data, draws=1000, chains=20))
    return chains, arm_means(fit(stan, truth.text, data, draws=1000))


@pytest.mark.slow
def test_jags_does_not_stick_on_missing_costs_of_shape_0_3(shape_0_3):
    chains, reference = shape_0_3
    assert_agree(chains, reference)
    for chain in chains:
        assert (
            np.abs(np.median(chain, 0) - np.median(reference, (0, 1))) < reference.std((0, 1)) / 2
        ).all()


@pytest.mark.slow
def test_every_jags_chain_mixes_on_missing_costs_of_shape_0_3(shape_0_3):
    for chain in shape_0_3[0]:
        assert (array_stats.ess(chain[None], chain_axis=0, draw_axis=1) > 16).all()


@pytest.mark.parametrize(
    "first",
    [
        *(f"cost0_gaps ~ {name}" for name in ("gamma", "lognormal", "weibull", "exponential")),
        *(f"cost0_gaps ~ {name}" for name in ("normal", "logistic", "student_t")),
        "qaly01_gaps ~ beta(lower = -0.5)",
        "visits_gaps ~ poisson",
        "visits_gaps ~ negative_binomial",
        "cured_gaps ~ bernoulli",
    ],
)
@pytest.mark.parametrize("plain", [False, True])
def test_a_missing_value_in_jags_has_its_outcome_s_distribution(first, plain):
    """With the parameters fixed and the other outcome unobserved, JAGS simulates it."""
    block = "covariates age" + "; hurdle 0 { covariates sex }" * ("cured" not in first)
    block += "; hurdle 1 { cluster site }" * ("beta" in first)
    text = f"cost {first} {{ {block} }}\neffect qaly ~ normal {{ given cost }}"
    if "cost" not in first:
        text = f"effect {first} {{ {block} }}\ncost cost ~ normal {{ given effect }}"
    checked = model(text)
    (outcome, other), program = checked.nodes, generate(checked, "jags", 1, 1, plain)
    data, name = program.data | program.starts[0], f"y_{outcome.name}"
    data[f"y_{other.name}"] = np.where(np.isnan(outcome.values), np.nan, other.values)
    drawn = run_jags(program.code, data, {}, [name, *program.monitors], draws=1000)
    reference = Reference(checked, one_draw(checked, drawn))
    for row in np.flatnonzero(np.isnan(outcome.values))[:4]:
        values = drawn[name][0, :, row]
        t, rows = checked.arm[row], np.array([row])
        away, *probabilities = reference.probabilities(outcome, t, rows)[:, 0]
        member = reference.first_given(t, rows)
        for cut in [0, *outcome.restore(member.ppf([0.2, 0.5, 0.9]))]:
            p = away * member.cdf(outcome.reduce(cut)).item()
            p += sum(
                c for c, h in zip(probabilities, outcome.hurdles, strict=True) if h.value <= cut
            )
            assert stats.binomtest(int((values <= cut).sum()), 1000, min(p, 1)).pvalue > 1e-5
