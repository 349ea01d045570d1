"""The program that is sampled has the density of the one that users are given."""

import numpy as np
import pytest

from ceadsl.codegen.generate import Form
from ceadsl.engines.jags import Jags
from ceadsl.engines.protocol import Load
from tests.codegen import test_fast_forms, test_measures
from tests.codegen.test_random_models import seeds
from tests.support.in_process import StanProgram, jags_at
from tests.support.random_models import random_case
from tests.support.random_visits import random_visits
from tests.support.trials import model, with_visits


def assert_same(checked, released=False):
    form = Form(checked, "stan", 3, 1, False, released)
    given, sampled = StanProgram(form.program(with_means=False)), StanProgram(form.sampled)
    for point, own in zip(given.starts(), sampled.starts(), strict=True):
        np.testing.assert_allclose(own, point, rtol=1e-9, atol=1e-9)
        (expected, slope), (found, own_slope) = (
            x.model.log_prob_grad(point) for x in (given, sampled)
        )
        assert found == pytest.approx(expected, rel=1e-9)
        np.testing.assert_allclose(own_slope, slope, rtol=1e-7, atol=1e-9 * np.abs(slope).max())
    return form.sampled.code


@pytest.mark.parametrize("released", [False, True])
@pytest.mark.parametrize("name", test_measures.SKEWED)
def test_gaps_need_no_copy_of_the_data(name, released):
    code = assert_same(test_measures.checked(name), released)
    assert "to_matrix(design" in code
    assert " full_" not in code


@pytest.mark.parametrize("name", [x for x in test_fast_forms.FORMS if x.startswith("centred")])
def test_clusters(name):
    assert_same(model(test_fast_forms.FORMS[name][0], test_fast_forms.DATA))


@seeds(10, 40)
def test_random_models(seed):
    assert_same(random_case(2000 + seed).model())


@seeds(4, 12)
def test_random_trials_with_visits(seed):
    assert_same(random_visits(seed, 30, survival=seed % 2, departures=False).model())


def assert_same_in_jags(checked):
    form = Form(checked, "jags", 2, 1, False)
    given = form.program(with_means=False)
    for start in given.starts:
        expected, found = (jags_at(x, start)["deviance"] for x in (given, form.sampled))
        assert found == pytest.approx(expected, rel=1e-10)
    return form.sampled.code


@pytest.mark.parametrize("name", test_measures.NORMAL)
def test_jags_has_inner_products(name):
    assert "inprod(c(" in assert_same_in_jags(test_measures.checked(name))


@seeds(2, 6)
def test_jags_with_random_trials(seed):
    case = random_visits(seed, 30, survival=seed % 2, skewed=False, departures=False)
    assert_same_in_jags(case.model())


def test_jags_samples_each_regression_in_one_block(tmp_path):
    text = "visits at 0, 6, 12, 18 months\nmeasure u(u0, u6, u12, u18) ~ normal { covariates age }"
    checked = model(f"{text}\neffect = auc(u)\ncost hospital ~ normal {{ given u }}", with_visits())
    program, jags = Form(checked, "jags", 1, 1, False).sampled, Jags(tmp_path)
    jags.load(Load(program.code, program.data, program.starts, (1,), glm=True))
    blocks = [names for _, *names in jags._chains[0]._console.dumpSamplers()]
    (own,) = (names for names in blocks if "b_age_u_18" in names)
    slopes = {f"{x}_u_18[{t}]" for x in ("alpha", "b_u_0", "b_u_6", "b_u_12") for t in (1, 2)}
    assert set(own) == slopes | {"b_age_u_18"}
