"""Whatever a warning tells the user to write, `check` accepts."""

import itertools
import re

import numpy as np
import pytest

from ceadsl.checks.remedies import for_correlation, remedies
from ceadsl.checks.replicates import Replicated
from ceadsl.errors import InputError
from tests.support import trials

DATA = trials.trial().assign(skewed=lambda d: d.cost / 100)
COSTS = [("cost", f) for f in ("gamma", "lognormal", "normal", "student_t")] + [("cost0", "normal")]
EFFECTS = [("qaly", "beta"), ("qaly01", "normal"), ("skewed", "gamma"), ("skewed", "normal")]
EFFECTS += [("skewed", "lognormal"), ("visits", "poisson"), ("cured", "bernoulli")]


def model(columns, families, blocks):
    lines = (f"{r} {columns[r]} ~ {families[r]} {{ {blocks[r]} }}" for r in ("cost", "effect"))
    return trials.model("\n".join(lines), DATA)


def misfit(statistic, too_light=True):
    return [Replicated("cost", 0, statistic, 1.0, np.array([0.0 if too_light else 2.0]))]


@pytest.mark.slow
@pytest.mark.parametrize("given", [("", ""), ("given effect", ""), ("", "given cost")])
def test_every_suggestion_passes_check(given):
    tried, blocks = 0, dict(zip(("cost", "effect"), given, strict=True))
    for cost, effect in itertools.product(COSTS, EFFECTS):
        columns, families = ({"cost": cost[i], "effect": effect[i]} for i in (0, 1))
        try:
            checked = model(columns, families, blocks)
        except InputError:
            continue
        for outcome in checked.nodes:
            role = outcome.name
            advice = " ".join(remedies(checked, outcome, misfit("sd"), {}))
            hurdles = re.findall(r"`(hurdle \d)`", advice)
            changed = blocks | {role: "\n".join([blocks[role], *hurdles])}
            for family in re.findall(r"`(?!hurdle)(\w.*?)`", advice):
                assert family != families[role]
                model(columns, families | {role: family}, changed)
                tried += 1
        (advice,) = for_correlation(checked, {})
        statement, role = re.match(r"`(given \w+)` in the (\w+)", advice).groups()
        link = "(link = identity)" * ("identity" in advice)
        changed = {"cost": "", "effect": ""} | {role: statement}
        model(columns, families | {role: families[role] + link}, changed)
    assert tried > 40


@pytest.mark.parametrize(
    ("cost", "found", "expected"),
    [
        ("cost ~ gamma", misfit("sd"), "the family `lognormal` or `normal`"),
        ("cost ~ lognormal", misfit("sd", False), "the family `gamma`, `weibull` or `normal`"),
        ("cost ~ gamma { spread shared }", misfit("sd"), "`spread by arm`"),
        ("cost0 ~ normal", misfit("maximum"), "`hurdle 0`, alone or with the family `gamma`"),
    ],
)
def test_the_likeliest_remedy_comes_first(cost, found, expected):
    checked = trials.model(f"cost {cost}; effect qaly ~ beta")
    assert remedies(checked, checked.node("cost"), found, {})[0].startswith(expected)


def test_skewed_costs_with_one_zero_are_offered_a_hurdle_and_a_gamma():
    data = DATA.assign(cost=DATA.cost.where(DATA.index > 0, 0))
    checked = trials.model("cost cost ~ normal; effect qaly ~ beta", data)
    (found,) = remedies(checked, checked.node("cost"), misfit("maximum"), {})
    assert found.startswith("`hurdle 0`, alone or with the family `gamma`")
