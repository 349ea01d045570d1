"""How long each engine samples: a first try, and more until converged or a cap is reached."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ceadsl import limits
from ceadsl.codegen.export import seeds
from ceadsl.codegen.program import Program
from ceadsl.engines.protocol import Loaded, Run
from ceadsl.engines.sampling import Draws, Plan, Verdict
from ceadsl.errors import mistake

Sample = Callable[[Run], Draws]
Judge = Callable[[Draws], Verdict]

DENSE_PARAMETERS = 25
STAN_RUNS = 4
STAN_DRAWS = 10_000
DELTAS = (0.8, 0.95, 0.99)
JAGS_ITERATIONS = 64_000
JAGS_DRAWS = 5_000
USUAL_TRY = (500, 6000)
QUICK_DRAWS = 400
_LEARNS_METRIC = 150  # with a shorter warm-up, stanli keeps the metric that it is given
_STEP_SIZE_ONLY, _SHORTEST_WARMUP, _PILOT = 100, 60, 100
_RESTART_WARMUP = 20  # for chains that have begun already, and need only a step size
_BOLD_DELTA, _BOLD_DEPTH = 0.6, 3
_FEWEST_DRAWS = 1000  # over all chains
_TOO_NARROW = 2  # a first try that is this many times too short has a poor metric
_RESUMPTIONS, _MOST_RESUMED = 8, 5000  # a run that needs more has a poor metric
_STRIDE, _LEAST_GROWTH = 50, 1.25  # for Stan and for JAGS, so that there are few looks


def within_memory(plan: Plan, chains: int, values: int) -> Plan:
    """`values` are saved from each draw."""
    most = limits.SAVED_VALUES // (chains * max(1, values))
    if (plan.draws or max(500, 6000 / chains)) > most:  # no first run is longer
        raise mistake(
            f"each draw of this model has {values:,} values, and with these chains and draws "
            f"that is over the limit of {limits.SAVED_VALUES:,} in all",
            f"Ask for `draws {most}` or fewer, with `thin` to run longer; or use fewer chains, "
            "clusters or subgroups.",
        )
    return replace(plan, most=most)


def _factor(verdict: Verdict) -> float:
    """For a new run. It has a wide margin, as an ESS is noisy and falling short wastes the run."""
    return max(1.5, min(8.0, 1.4 * verdict.growth))


def _further(verdict: Verdict) -> float:
    """For chains that go on. An ESS from few draws is too noisy to go far on."""
    return min(3, 1.07 * verdict.growth)


def restart(
    sample: Sample,
    judge: Judge,
    plan: Plan,
    names: tuple[str, ...],
    chains: int,
    loaded: Loaded,
    large: bool = False,
) -> Draws:
    """Stan: a short try if it can; then new runs, each longer or more careful than the last."""
    dense = loaded.parameters <= DENSE_PARAMETERS
    warmup = 200 if loaded.whitened else 300 if dense else 500
    warmup = warmup if plan.warmup is None else plan.warmup
    dense |= loaded.has_metric and warmup < _LEARNS_METRIC
    size = plan.draws or (_quick(chains) if plan.quick else max(300, math.ceil(2400 / chains)))
    run = Run(names, warmup, size, plan.thin or 1, delta=DELTAS[0], dense=dense)
    all_seeds = seeds(plan.seed, STAN_RUNS + 3 * (1 + _RESUMPTIONS))
    run_seeds, short_seeds = all_seeds[:STAN_RUNS], iter(all_seeds[STAN_RUNS:])
    short = _short(run, plan, loaded, chains, large)
    if plan.quick:
        return sample(replace(short or run, draws=size, seed=run_seeds[0]))
    for first in _first_tries(short, loaded):
        draws, done = _continued(sample, judge, first, short_seeds, min(_MOST_RESUMED, plan.most))
        if done:
            return draws
        if not (loaded.whitened and np.any(draws.diverging)):
            break
        run = replace(run, delta=DELTAS[first.delta >= DELTAS[0]])
    for seed in run_seeds:
        draws = sample(replace(run, seed=seed))
        if plan.draws:
            break
        verdict = judge(draws)
        diverged = draws.diverging is not None and bool(draws.diverging.any())
        if verdict.converged and not (diverged and run.delta == DELTAS[0]):
            break
        following = run
        if diverged:
            following = replace(run, delta=next((d for d in DELTAS if d > run.delta), run.delta))
        if not verdict.converged and (verdict.growth > 1 or not diverged):
            longer = min(STAN_DRAWS, plan.most, math.ceil(run.draws * _factor(verdict)))
            following = replace(following, draws=longer)
        if following == run:
            break
        run = replace(following, warmup=run.warmup + warmup) if plan.warmup is None else following
    return draws


def _quick(chains: int) -> int:
    return max(100, math.ceil(QUICK_DRAWS / chains))


def _short(run: Run, plan: Plan, loaded: Loaded, chains: int, large: bool) -> Run | None:
    """The first try, with a short warm-up, where Stan need not learn its metric."""
    if plan.warmup is not None or plan.draws:
        return None
    shared = replace(run, shared_warmup=True)
    if loaded.whitened:  # where draws cost far more than another look does
        return replace(shared, warmup=_RESTART_WARMUP, draws=max(250, -(-_FEWEST_DRAWS // chains)))
    if loaded.has_metric and large:  # with fewer draws, R-hat is rarely met
        run = run if plan.funnels else shared  # there a few draws mislead as to the metric
        return replace(run, warmup=_SHORTEST_WARMUP, draws=max(300, run.draws // 2), dense=True)
    if loaded.has_metric:
        return replace(run, warmup=_STEP_SIZE_ONLY, dense=True)
    if loaded.can_pilot:
        return replace(run, warmup=_PILOT + _STEP_SIZE_ONLY, pilot=_PILOT, dense=True)
    return None


def _first_tries(short: Run | None, loaded: Loaded) -> list[Run]:
    """A whitened program has a good metric already, so it answers a divergence with smaller steps.

    It begins with long steps and few of them. If it is near normal, as it mostly is, that needs a
    third fewer gradients.
    """
    if not (short and loaded.whitened):
        return [short] if short else []
    bold = replace(short, delta=_BOLD_DELTA, depth=_BOLD_DEPTH, draws=short.draws * 8 // 5)
    return [bold, short, replace(short, delta=DELTAS[1])]


def _continued(
    sample: Sample, judge: Judge, run: Run, run_seeds: Iterator[int], most: int
) -> tuple[Draws, bool]:
    """Chains go on until they converge, unless they diverge or would need over `most` draws.

    A first try that falls far short is kept only as a guide to the metric.
    """
    draws, kept = sample(replace(run, seed=next(run_seeds))), run.draws
    for left in reversed(range(1 + _RESUMPTIONS)):
        if run.delta <= DELTAS[0] and np.any(draws.diverging):
            break
        if (verdict := judge(draws)).converged:
            return draws, True
        if left == _RESUMPTIONS and verdict.growth > _TOO_NARROW:
            run = replace(run, delta=max(run.delta, DELTAS[0]), depth=Run.depth)
            again = replace(run, warmup=_RESTART_WARMUP, pilot=0, widen=True, seed=next(run_seeds))
            draws = replace(sample(again), warmup=run.iterations + again.warmup)
            continue
        if not left or verdict.growth <= 1 or kept * verdict.growth > most:
            break
        more = min(most, _STRIDE * math.ceil(kept * _further(verdict) / _STRIDE)) - kept
        onward = replace(run, warmup=0, pilot=0, shared_warmup=False, resume=True)
        added = sample(replace(onward, draws=more, seed=next(run_seeds)))
        values = {n: np.concatenate([x, added.values[n]], axis=1) for n, x in draws.values.items()}
        diverging = np.concatenate([draws.diverging, added.diverging], axis=1)
        draws, kept = replace(draws, values=values, diverging=diverging), kept + more
    return draws, False


def is_large(program: Program) -> bool:
    return _rows(program) > 1000


def _rows(program: Program) -> int:
    """A design matrix is one long vector, so its length is no guide."""
    arrays = (x for name, x in program.data.items() if np.ndim(x) and not name.startswith("design"))
    return max((np.shape(x)[-1] for x in arrays), default=0)


def first_try(program: Program) -> tuple[int, int]:
    """JAGS's warm-up, and its draws over all chains. They are fewer if its iterations are slow, and
    its unknowns small enough for the slice samplers' steps, which start at 1, to grow to size."""
    rows = _rows(program)
    if rows <= 100 or any(np.any(np.abs(x) > 1e4) for x in program.starts[0].values()):
        return USUAL_TRY
    return (200, 2600) if rows <= 5000 else (100, 2200)


def extend(
    sample: Sample,
    judge: Judge,
    plan: Plan,
    names: tuple[str, ...],
    chains: int,
    first: tuple[int, int],
) -> Draws:
    """JAGS: the same chains go on."""
    warmup, total = USUAL_TRY if plan.draws else first
    warmup = warmup if plan.warmup is None else plan.warmup
    size = plan.draws or min(JAGS_DRAWS, max(500, math.ceil(total / chains)))
    size = _quick(chains) * 2 if plan.quick and not plan.draws else size
    thin = plan.thin or 1
    draws = sample(Run(names, warmup, size, thin))
    if plan.quick:
        return draws
    done = warmup + size * thin
    usual = JAGS_ITERATIONS * thin + (plan.warmup or 0)
    while not plan.draws and not (verdict := judge(draws)).converged:
        cap = usual * (3 if 1 < verdict.growth < 2 else 1)  # a run over half way is worth ending
        if done + thin > cap:
            break
        factor = max(_LEAST_GROWTH, _further(verdict))
        total = min(cap, warmup + math.ceil((done - warmup) * factor))
        burn_in = max(warmup, total // 8) if plan.warmup is None else warmup
        # Doubling keeps the earlier draws evenly spaced with the later ones.
        while plan.thin is None and (total - burn_in) // thin > min(JAGS_DRAWS, plan.most):
            thin *= 2
        more = max(1, (total - done) // thin)
        done += more * thin
        draws = _joined(draws, sample(Run(names, 0, more, thin)), done, burn_in)
    return draws


def _joined(earlier: Draws, later: Draws, done: int, burn_in: int) -> Draws:
    step, most = later.thin // earlier.thin, (done - burn_in) // later.thin
    values = {}
    for name, x in earlier.values.items():
        spaced = x[:, x.shape[1] % step :: step]
        values[name] = np.concatenate([spaced, later.values[name]], axis=1)[:, -most:]
    kept = next(iter(values.values())).shape[1]
    return replace(later, values=values, warmup=done - kept * later.thin)
