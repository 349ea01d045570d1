"""Checks a generated program against `by_scipy`, exactly, at each of its starting points."""

import re

import numpy as np
from scipy.special import logsumexp

from ceadsl.codegen.generate import generate, read_values
from ceadsl.errors import InputError
from ceadsl.model.estimand.exact import exact_nodes
from ceadsl.passes.names import Names
from ceadsl.posterior.infinite import refuse_infinite_draws
from ceadsl.posterior.means import standardised
from tests.support import fits
from tests.support.by_scipy import Reference, log_prior, quantities
from tests.support.in_process import StanProgram, jags_at

POINTS = 3
REPEATS = 16  # of a simulation at one point, to measure its noise


def one_draw(model, variables, chain=0):
    return {key: x[chain] for key, x in read_values(model, variables).items()}


def repeats(model):
    return 1 if len(exact_nodes(model)) == len(model.nodes) else REPEATS


def mean_names(model):
    levels = ["", *(f"{column} = {label}" for column, label, _ in model.subgroup_levels)]
    return [Names(model).total(role, level) for level in levels for role in ("cost", "effect")]


def assert_means(reference, variables):
    """The program's, and those that a run works out from the draws. True if they were compared.

    To 2% of the posterior SD that 10,000 patients an arm would leave, or the noise of simulation.
    """
    model, names = reference.model, iter(mean_names(reference.model))
    values = {key: np.tile(x, (repeats(model), 1)) for key, x in reference.draw.items()}
    try:
        refuse_infinite_draws(model, values)
    except InputError:
        return False  # a run that kept this draw would print no mean
    ours = standardised(model, values, seed=1)
    for level, among in enumerate([None, *(mask for *_, mask in model.subgroup_levels)]):
        for total in model.totals:
            expected = reference.means(total.outcome, among)
            for found in (variables[next(names)][0], ours.total(total, level)):
                noise = found.std(axis=0, ddof=1) / len(found) ** 0.5 if len(found) > 1 else 0
                close = 0.02 * np.nanstd(total.values) / 100 + 5 * noise
                assert (np.abs(found.mean(axis=0) - expected) <= close).all(), (found, expected)
    return True


def assert_stan(model, plain, seed=1):
    stan = StanProgram(generate(model, "stan", POINTS, seed, plain))
    names = [name.split("[")[0] for name in stan.model.constrained_names]
    latent = np.isin(names[: stan.model.n_unconstrained], ["z_c", "z_e"])
    gaps = []
    for point in stan.starts():
        density, gradient = stan.model.log_prob_grad(point)
        assert np.isfinite([density, *gradient]).all()
        step = 1e-5 * np.eye(len(point))[~latent]
        variables = stan.variables(np.concatenate([[point], point + step, point - step]))
        values = read_values(model, variables)
        draws = [{key: x[i] for key, x in values.items()} for i in range(1 + 2 * len(step))]
        reference = Reference(model, draws[0])
        assert_means(reference, stan.variables(point[None], repeats(model)))
        likelihood = reference.log_likelihood()
        found = fits.log_likelihood(model, {key: x[:1] for key, x in values.items()})[0]
        np.testing.assert_allclose(found, likelihood, atol=2e-3)
        expected = (
            likelihood.sum() + log_prior(model, reference.draw) + log_jacobian(model, draws[1:])
        )
        gaps.append(_without_latent(stan, point, np.flatnonzero(latent)) - expected)
    assert np.ptp(gaps) < (0.01 if has_gaps(model) else 1e-4), gaps


def has_gaps(model):
    first, second = model.nodes
    return bool(second.parents) and (np.isnan(first.known) & second.regular).any()


def log_jacobian(model, moved):
    """From Stan's unconstrained scale to the quantities that have the priors."""
    rows = [
        [x for _, x in quantities(model, draw)]
        + [z for key, scores in draw.items() if "scores" in key for z in scores]
        for draw in moved
    ]
    up, down = np.split(np.array(rows), 2)
    return np.linalg.slogdet(up - down)[1]


def _without_latent(stan, point, latent):
    """Missing values are independent given the parameters, so each is integrated out alone."""
    z = np.arange(-4, 4, 0.05)
    grid, log_weights, here = np.sinh(z), np.log(np.cosh(z)), stan.log_density(point)
    total = here
    for i in latent:
        along = [stan.log_density(np.where(np.arange(len(point)) == i, x, point)) for x in grid]
        total += logsumexp(np.nan_to_num(along, nan=-np.inf) + log_weights) - here
    return total


def assert_jags(model, plain, seed=1):
    program, gaps = generate(model, "jags", POINTS, seed, plain), []
    first, second = model.nodes
    filled, gap = [f"y_{first.name}"] * int(has_gaps(model)), np.isnan(first.known) & second.regular
    latent = set(re.findall(r"log_density_\w+_gap", program.code))  # test_missing.py tests these
    for point in program.starts:
        wanted = [*filled, *latent, *mean_names(model)[2:]]
        variables = jags_at(program, point, wanted, repeats(model))
        reference = Reference(model, one_draw(model, variables))
        assert_means(reference, variables)
        stand_ins = variables[filled[0]][0, 0][gap] if filled else None
        expected = reference.log_likelihood(stand_ins).sum() + log_prior(model, reference.draw)
        expected += sum(np.nansum(variables[name][0, 0]) for name in latent)
        for name, value in point.items():
            if name.startswith("angle_"):
                expected -= 2 * np.log(np.cos(value))
            elif name.startswith("cv_"):
                sd = jags_at(program, point, [name := name.replace("cv_", "sd_", 1)])[name]
                expected += np.log(sd.ravel() / value).sum()
            elif name.startswith("alpha_cluster_"):  # a cluster's score is linear in its intercept
                moved = one_draw(model, jags_at(program, point | {name: value + 1}))
                key = ("cost" if name.endswith("_c") else "effect") + ".cluster.scores"
                expected += np.log(moved[key] - reference.draw[key]).sum()
        gaps.append(-variables["deviance"].flat[0] / 2 - expected)
    assert np.ptp(gaps) < 1e-3, gaps
