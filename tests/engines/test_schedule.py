"""The schedules, against a sampler whose draws are their own iteration numbers."""

import numpy as np
import pytest

from ceadsl.codegen.program import Program
from ceadsl.engines.protocol import Loaded
from ceadsl.engines.sampling import Draws, Plan, Verdict
from ceadsl.engines.schedule import USUAL_TRY, extend, first_try, restart

CONVERGED, SLOW, DIVERGENT = Verdict(True, 1), Verdict(False, 2), Verdict(False, 1)
STUCK = Verdict(False, 20)


def stan_runs(verdicts, diverging=False, plan=None, chains=4, parameters=10, large=False, **able):
    runs, pending = [], iter(verdicts)

    def sample(run):
        runs.append(run)
        values = {"run": np.full((chains, run.draws), len(runs))}
        return Draws(values, np.full((chains, run.draws), diverging), run.warmup, run.thin, {})

    loaded = Loaded({}, frozenset(), parameters, {}, **able)
    draws = restart(sample, lambda _: next(pending), plan or Plan(1), (), chains, loaded, large)
    begun = max(i for i, run in enumerate(runs) if not run.resume)
    kept = [i + 1 for i, run in enumerate(runs) if i >= begun for _ in range(run.draws)]
    pilot = runs[begun - 1].iterations if runs[begun].widen else 0
    assert draws.values["run"][0].tolist() == kept
    assert (draws.diverging.shape[1], draws.warmup) == (len(kept), runs[begun].warmup + pilot)
    return runs


def jags_draws(verdict, plan, first=USUAL_TRY):
    done = 0

    def sample(run):
        nonlocal done
        numbers = done + run.warmup + run.thin * np.arange(run.draws)
        done += run.iterations
        return Draws({"x": numbers[None, :]}, None, run.warmup, run.thin, {})

    return extend(sample, lambda _: verdict, plan, ("x",), 4, first), done


def test_an_easy_model_is_run_once():
    (run,) = stan_runs([CONVERGED])
    assert (run.warmup, run.draws, run.dense) == (300, 600, True)
    (run,) = stan_runs([CONVERGED], chains=1, parameters=26)
    assert (run.warmup, run.draws, run.dense) == (500, 2400, False)
    assert jags_draws(CONVERGED, Plan(1))[1] == 2000


def test_a_ready_metric_gets_one_short_try():
    (run,) = stan_runs([CONVERGED], has_metric=True, parameters=40)
    assert (run.warmup, run.draws, run.dense) == (100, 600, True)
    assert stan_runs([CONVERGED], has_metric=True)[0].draws == 600
    runs = stan_runs([STUCK, STUCK, CONVERGED], has_metric=True)
    assert [run.warmup for run in runs] == [100, 20, 300]
    assert len(stan_runs([CONVERGED] * 3, diverging=True, has_metric=True)) == 3
    assert [run.warmup for run in stan_runs([], plan=Plan(1, draws=9), has_metric=True)] == [300]


def test_chains_that_fall_a_little_short_go_on():
    runs = stan_runs([SLOW, CONVERGED], has_metric=True, large=True)
    assert [(r.warmup, r.draws, r.resume) for r in runs] == [(60, 300, False), (0, 350, True)]
    runs = stan_runs([SLOW] * 3 + [CONVERGED], has_metric=True)
    assert [(r.draws, r.resume) for r in runs[:3]] == [(600, False), (700, True), (1500, True)]
    assert not runs[3].resume  # it would have needed over 5,000
    assert len({run.seed for run in runs}) == 4
    runs = stan_runs([Verdict(False, 1.01)] * 9 + [CONVERGED], has_metric=True)
    assert [run.resume for run in runs] == [False, *[True] * 8, False]


def test_chains_that_fall_far_short_begin_again_once_with_a_wider_metric():
    runs = stan_runs([Verdict(False, 3)] * 2 + [CONVERGED], has_metric=True, large=True)
    assert [(r.draws, r.widen, r.resume) for r in runs] == [
        (300, False, False),
        (300, True, False),
        (600, False, True),
    ]


def test_a_whitened_program_answers_a_divergence_with_smaller_steps():
    (run,) = stan_runs([CONVERGED], whitened=True, parameters=500)
    assert (run.warmup, run.draws, run.dense, run.depth) == (20, 400, False, 3)
    runs = stan_runs([CONVERGED], diverging=True, whitened=True, parameters=500)
    assert [(run.depth, run.delta) for run in runs] == [(3, 0.6), (10, 0.8), (10, 0.95)]
    runs = stan_runs([DIVERGENT, CONVERGED], diverging=True, whitened=True, parameters=500)
    assert [(run.warmup, run.delta) for run in runs[3:]] == [(200, 0.95)]


def test_long_steps_are_given_up_if_they_fall_far_short():
    runs = stan_runs([STUCK, SLOW, CONVERGED], whitened=True, parameters=500)
    assert [(run.depth, run.delta) for run in runs] == [(3, 0.6), (10, 0.8), (10, 0.8)]
    (run,) = stan_runs([], plan=Plan(1, quick=True), whitened=True, parameters=500)
    assert (run.depth, run.delta) == (10, 0.8)


def test_chains_share_a_short_warmup_unless_there_may_be_a_funnel():
    for funnels in (False, True):
        plan = Plan(1, funnels=funnels)
        runs = stan_runs([SLOW, CONVERGED], plan=plan, has_metric=True, large=True)
        assert [run.shared_warmup for run in runs] == [not funnels, False]


def test_a_quick_look_is_one_short_run_that_nobody_judges():
    (run,) = stan_runs([], True, Plan(1, quick=True), has_metric=True)
    assert (run.warmup, run.draws) == (100, 100)
    assert jags_draws(None, Plan(1, quick=True))[0].values["x"].size == 200


def test_with_no_metric_a_pilot_finds_one():
    first, second = stan_runs([SLOW, CONVERGED], can_pilot=True, parameters=60)
    assert (first.pilot, first.warmup, first.dense, second.pilot) == (100, 200, True, 0)
    assert not stan_runs([CONVERGED], can_pilot=True, has_metric=True)[0].pilot
    assert not stan_runs([CONVERGED], plan=Plan(1, warmup=50), can_pilot=True)[0].pilot


def test_jags_starts_short_where_iterations_are_dear():
    def first(rows, start=1.0):
        return first_try(Program("jags", "", {"y": np.zeros(rows)}, ({"x": start},), 2, ()))

    lengths = [jags_draws(CONVERGED, Plan(1), first(rows))[1] for rows in (100, 101, 5001)]
    assert lengths == [2000, 850, 650]
    assert first(5001, start=1e5) == USUAL_TRY
    assert jags_draws(SLOW, Plan(1), first(101))[1] > 63_000


def test_fixed_draws_are_run_once_whatever_happens():
    assert [run.draws for run in stan_runs([], True, Plan(1, draws=77))] == [77]
    assert jags_draws(SLOW, Plan(1, draws=77))[0].values["x"].size == 77


def test_stan_lengthens_its_runs_up_to_the_cap():
    runs = stan_runs([SLOW] * 4)
    assert [run.draws for run in runs] == [600, 1680, 4704, 10_000]
    assert [run.warmup for run in runs] == [300, 600, 900, 1200]
    assert len({run.seed for run in runs}) == 4
    assert [run.draws for run in stan_runs([Verdict(False, np.inf)] * 3)] == [600, 4800, 10_000]


def test_stan_takes_smaller_steps_after_divergences():
    assert [run.delta for run in stan_runs([CONVERGED] * 2, True)] == [0.8, 0.95]
    runs = stan_runs([DIVERGENT] * 3, True)
    assert [(run.delta, run.draws) for run in runs] == [(0.8, 600), (0.95, 600), (0.99, 600)]


def test_the_users_warmup_and_thinning_stand():
    plan = Plan(1, warmup=123, thin=3)
    assert {(run.warmup, run.thin) for run in stan_runs([SLOW] * 4, plan=plan)} == {(123, 3)}
    draws, _ = jags_draws(SLOW, plan)
    assert (draws.warmup, draws.thin) == (123, 3)


@pytest.mark.parametrize(
    ("growth", "cap"), [(1, 64_000), (1.7, 192_000), (3.3, 64_000), (1000, 64_000)]
)
def test_jags_stops_at_the_cap_with_evenly_spaced_draws(growth, cap):
    draws, done = jags_draws(Verdict(False, growth), Plan(1))
    assert abs(done - cap) < draws.thin
    assert 2500 <= draws.values["x"].size <= 5000
    assert draws.warmup >= 8000
    assert np.array_equal(draws.values["x"][0], np.arange(draws.warmup, done, draws.thin))
