import pytest

from ceadsl.study.comparison.likeness import reasons_not_ranked
from tests.support.trials import study

MAIN = "let twice = 2 * cost0; cost cost0 ~ normal; effect cured_gaps ~ normal\n"


def reasons(*scenarios):
    whole = study(MAIN + "\n".join(f"scenario s{i} {{ {s} }}" for i, s in enumerate(scenarios)))
    models = {"main": whole} | {name: whole.scenario(name) for name in whole.scenarios}
    return reasons_not_ranked({name: each._checked.model for name, each in models.items()})


@pytest.mark.parametrize(
    ("scenario", "why"),
    [
        ("where age > 50", "its patients"),
        ("missing drop", "its patients"),
        ("cost twice ~ normal", "values of the cost"),
        ("cost { hurdle 0 }", "hurdles of the cost"),
        ("effect cured_gaps ~ bernoulli", "effect is discrete"),
        ("arms tx { new = 1; usual = 0 }", "its arms"),
        ("effect { lower is better }", "lower effect is better"),
        ("estimand at_means", "estimand"),
        ("effect { missing shift[new] -0.1 }", "`missing shift`"),
        ("sampler { backend jags }", "count twice"),
        ("wtp 5; subgroups sex", "count twice"),
    ],
)
def test_what_is_not_ranked(scenario, why):
    found = reasons(scenario)
    assert list(found) == ["s0"]
    assert why in found["s0"]


def test_other_accounts_of_the_same_data_are_ranked():
    assert not reasons(
        "cost cost0 ~ student_t",
        "cost cost0 ~ student_t(df = 4)",
        "cost cost0 ~ normal(link = log)",
        "cost { covariates age }",
        "cost { covariates age; missing shift 5 }\neffect { given cost }",  # no cost is missing
        "cost { cluster site }",
        "cost { spread shared }",
        "cost { prior mean ~ normal(500, 100) }",
    )


def test_scenarios_are_ranked_among_themselves_where_the_first_has_no_rival():
    found = reasons("cost cost0 ~ gamma { hurdle 0 }", "cost cost0 ~ lognormal { hurdle 0 }")
    assert list(found) == ["main"]
