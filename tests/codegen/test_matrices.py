"""The program that is sampled has the density of the one that users are given."""

import numpy as np
import pytest

from ceadsl.codegen.generate import Form
from tests.codegen import test_fast_forms, test_measures
from tests.codegen.test_random_models import seeds
from tests.support.in_process import StanProgram
from tests.support.random_models import random_case
from tests.support.random_visits import random_visits
from tests.support.trials import model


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
