from dataclasses import replace

import numpy as np
import pytest
from scipy.special import digamma, polygamma

from ceadsl.checks.convergence import mixing
from ceadsl.codegen.generate import generate
from ceadsl.codegen.program import Program
from ceadsl.engines import engine as engine_module
from ceadsl.engines.engine import Engine
from ceadsl.engines.sampling import Plan, Verdict
from ceadsl.errors import EngineError, InputError
from tests.engines.programs import (
    COST,
    SHORT,
    assert_exact_posterior,
    changed,
    content,
    program,
)
from tests.support.random_models import random_case


def never(draws):
    raise AssertionError("the number of draws was fixed")


def test_draws_match_the_closed_form(engine):
    draws = engine.sample(program(engine.backend), Plan(seed=1), content, False)
    assert_exact_posterior(draws.values)
    assert (draws.diverging is None) == (engine.backend == "jags")
    assert draws.versions


@pytest.mark.parametrize(("chains", "size", "warmup", "thin"), [(3, 7, 50, 3), (1, 1, 0, 1)])
def test_every_engine_gives_one_shape(engine, chains, size, warmup, thin):
    plan = Plan(seed=2**70, draws=size, warmup=warmup, thin=thin)
    draws = engine.sample(program(engine.backend, chains), plan, never, False)
    shapes = {"mu_c": (2,), "mu_e": (2,), "gain": (), "single": (), "grid": (2, 3)}
    assert {name: x.shape for name, x in draws.values.items()} == {
        name: (chains, size, *shape) for name, shape in shapes.items()
    }
    assert (draws.warmup, draws.thin) == (warmup, thin)
    assert draws.diverging is None or draws.diverging.shape == (chains, size)
    assert np.allclose(draws.values["grid"], draws.values["mu_e"][..., None] * [1, 2, 3])


def test_the_seed_fixes_the_draws_and_no_chain_repeats(engine):
    model = program(engine.backend)
    first, other = (engine.sample(model, replace(SHORT, seed=s), never, False) for s in (1, 2))
    with Engine(engine.backend) as fresh:
        again = fresh.sample(model, SHORT, never, False)
    assert np.array_equal(first.values["mu_c"], again.values["mu_c"])
    last = np.concatenate([first.values["gain"], other.values["gain"]])[:, -1]
    assert len(set(last)) == 8


def test_jags_draws_do_not_depend_on_the_number_of_cores(monkeypatch):
    """Threads would fail this: JAGS's gamma generator shares its state among them."""
    results = []
    for cores in (1, 3):
        monkeypatch.setattr(engine_module, "cores", lambda n=cores: n)
        with Engine("jags") as jags:
            results.append(jags.sample(program("jags"), Plan(1, draws=5000), never, False))
    assert np.array_equal(results[0].values["mu_c"], results[1].values["mu_c"])


def test_continued_jags_chains_are_one_long_run_thinned(jags):
    verdicts = iter([Verdict(False, 2), Verdict(False, 3), Verdict(True, 1)])
    continued = jags.sample(program("jags"), Plan(seed=1), lambda _: next(verdicts), False)
    kept = continued.values["gain"].shape[1]
    size = continued.warmup + kept * continued.thin - 500
    whole = jags.sample(program("jags"), Plan(seed=1, draws=size), never, False)
    assert continued.thin > 1
    assert continued.warmup > 500
    expected = whole.values["gain"][:, continued.warmup - 500 :: continued.thin]
    assert np.array_equal(continued.values["gain"], expected)


def test_stan_chains_begin_at_their_starts(stan):
    """Each element has modes at -30 and 30, and stays in the one where it starts."""
    code = """
        parameters { matrix[2, 2] x; real added; }
        model { target += -square(abs(to_vector(x)) - 30); added ~ normal(0, 1); }
    """
    signs = np.array([[[1, -1], [1, 1]], [[-1, -1], [1, -1]], [[-1, 1], [-1, -1]]])
    starts = ({"x": 30.0 * signs[0], "added": 0.0}, *({"x": 30.0 * s} for s in signs[1:]))
    draws = stan.sample(Program("stan", code, {}, starts, 2, ("x",)), SHORT, never, False)
    assert (np.sign(draws.values["x"]) == signs[:, None]).all()


def test_jags_reads_nan_as_an_element_without_a_start(jags):
    code = "model { x[1] <- 0 \n x[2] ~ dnorm(0, 1e-4) \n y ~ dnorm(abs(x[2]), 1) }"
    signs = np.array([1, -1, -1, 1, -1, 1])
    starts = tuple({"x": np.array([np.nan, 300.0 * sign])} for sign in signs)
    model = Program("jags", code, {"y": 300.0, "none": np.empty(0)}, starts, 2, ("x",))
    draws = jags.sample(model, Plan(1, draws=5, warmup=0), never, False)
    assert (np.sign(draws.values["x"][..., 1]) == signs[:, None]).all()


def test_divergences_are_counted(stan):
    code = "parameters { real v; vector[9] x; } model { v ~ normal(0, 5); x ~ normal(0, exp(v)); }"
    funnel = Program("stan", code, {}, ({},) * 4, 2, ("v",))
    assert stan.sample(funnel, SHORT, never, False).diverging.any()
    assert not stan.sample(program("stan"), SHORT, never, False).diverging.any()


def test_nothing_reaches_standard_output(capfd, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    talkative = changed("stan", ("model {", 'model { print("rate ", rate);'))
    with Engine("stan") as stan:
        stan.sample(talkative, SHORT, never, False)
        assert capfd.readouterr() == ("", "")
        stan.sample(talkative, SHORT, never, True)
    out, err = capfd.readouterr()
    assert out == ""
    assert "Sampling 4 chains" in err
    assert "100%" in err


def test_data_that_the_model_excludes_are_explained(engine):
    model = program(engine.backend)
    impossible = replace(model, data=model.data | {"cost": -COST})
    with pytest.raises(EngineError, match=r"(?s)could not start.*A prior may exclude the data"):
        engine.sample(impossible, SHORT, never, False)
    assert engine.sample(model, SHORT, never, False).values["gain"].shape == (4, 200)


def test_a_fault_in_generated_code_is_owned(engine):
    broken = changed(engine.backend, ("mu_e[t]", "mu_e[t"))
    with pytest.raises(EngineError, match=r"(?s)generated code \(line \d+\).*fault in ceadsl"):
        engine.sample(broken, SHORT, never, False)
    unmonitored = replace(program(engine.backend), monitors=("mu_c", "nothing"))
    with pytest.raises(EngineError, match=r"(?s)`nothing`.*fault in ceadsl"):
        engine.sample(unmonitored, SHORT, never, False)


def test_the_backend_must_exist_and_read_the_language(stan):
    with pytest.raises(InputError, match="Did you mean `jags`"):
        Engine("jag")
    with pytest.raises(InputError, match="--backend jags"):
        stan.sample(program("jags"), SHORT, never, False)


SKEWED = """
parameters { real v; real x; vector[40] z; }
transformed parameters { vector[2] mu_c = [v, x]'; vector[2] mu_e = [exp(v), 0]'; }
model {
  target += 0.4 * v - 2.4 * log1p_exp(v);  // the logit of a beta(0.4, 2)
  x ~ normal(100 * v, 300);
  target += -sum(sqrt(1 + z^4) + z^2 / 100);  // flat at its mode, with no wall to diverge at
}
"""


def test_stan_s_resumed_chains_follow_the_posterior_after_a_pilot():
    starts = tuple({"v": v, "x": 0.0, "z": np.zeros(40)} for v in (-2.0, -1.0, 0.0, 1.0))
    seen = []

    def judge(draws):
        seen.append(draws.values["mu_c"])
        return Verdict(len(seen) == 3, 2)

    with Engine("stan") as stan:
        found = stan.sample(
            Program("stan", SKEWED, {}, starts, 2, ("mu_c",)), Plan(1), judge, False
        )
    assert found.warmup == 200  # the mode misleads, so a pilot was run
    first, _, both = seen
    assert np.array_equal(both[:, :600], first)
    v = both[:, 600:, 0]
    assert v.size > 4000
    assert abs(v.mean() - digamma(0.4) + digamma(2)) < 4 * mixing(v).mcse
    assert v.std() == pytest.approx(polygamma(1, [0.4, 2]).sum() ** 0.5, rel=0.15)


def test_a_loop_that_gives_every_element_one_value_fills_them_all(monkeypatch):
    """Here the profiles of the subgroups, which `at_means` makes alike."""
    monkeypatch.delenv("STANLI_NO_PARTITION", raising=False)
    with Engine("stan") as own:
        draws = own.sample(generate(random_case(2036).model(), "stan", 1, 1), SHORT, never, False)
    assert np.isfinite(draws.values["mu_c"]).all()
