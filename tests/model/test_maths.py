import numpy as np
import pytest
from scipy import special

from ceadsl.model import maths


def test_lgamma_is_scipy_s():
    x = np.r_[0, np.logspace(-300, 300, 2001), np.linspace(0.01, 20, 2000), np.inf, np.nan]
    np.testing.assert_allclose(maths.lgamma(x), special.gammaln(x), rtol=1e-14, atol=2e-14)
    assert maths.lgamma(5) == pytest.approx(np.log(24), abs=1e-14)
    assert maths.lgamma(np.array([1, 11])) == pytest.approx([0, np.log(3628800)], abs=1e-14)


def test_the_logistic_functions_keep_their_digits_in_both_tails():
    x = np.r_[-np.logspace(-9, 2.8, 200), 0, np.logspace(-9, 9, 200), np.inf, np.nan]
    np.testing.assert_allclose(maths.inv_logit(x), special.expit(x), rtol=1e-14)
    np.testing.assert_allclose(maths.log1p_exp(x), -special.log_expit(-x), rtol=1e-14)
    assert maths.inv_logit(-np.inf) < 1e-300
