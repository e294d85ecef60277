import pickle

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from sktar.inference import likelihood_ratio_law, threshold_error_law

LEVELS = np.array([0.8, 0.85, 0.9, 0.925, 0.95, 0.975, 0.99])
each_law = pytest.mark.parametrize("law", [likelihood_ratio_law, threshold_error_law])


def test_hansens_table_1():
    errors = [4.70, 5.89, 7.69, 9.04, 11.04, 14.66, 19.77]
    ratios = [4.50, 5.10, 5.94, 6.53, 7.35, 8.75, 10.59]
    np.testing.assert_allclose(threshold_error_law.ppf(0.5 + LEVELS / 2), errors, atol=0.01)
    np.testing.assert_allclose(likelihood_ratio_law.ppf(LEVELS), ratios, atol=0.005)


def test_the_printed_formulas():
    x = np.linspace(0, 40, 41)
    printed = (
        1
        + np.sqrt(x / (2 * np.pi)) * np.exp(-x / 8)
        + 1.5 * np.exp(x) * norm.cdf(-1.5 * np.sqrt(x))
        - (x + 5) / 2 * norm.cdf(-np.sqrt(x) / 2)
    )
    np.testing.assert_allclose(threshold_error_law.cdf(x), printed)
    np.testing.assert_allclose(threshold_error_law.cdf(-x), 1 - printed)
    np.testing.assert_allclose(likelihood_ratio_law.cdf(x), (1 - np.exp(-x / 2)) ** 2)


@each_law
def test_the_functions_agree(law):
    assert quad(law.pdf, 0.5, 7)[0] == pytest.approx(law.cdf(7) - law.cdf(0.5))
    np.testing.assert_allclose(law.sf(law.ppf(LEVELS)), 1 - LEVELS)
    assert law.sf(law.isf(1e-20)) == pytest.approx(1e-20, rel=1e-6, abs=0)


@each_law
def test_the_far_tail_does_not_overflow(law):
    assert law.cdf([1e3, 1e30, np.inf]).tolist() == [1, 1, 1]
    assert 0 < law.sf(1e3) < 1e-50


@each_law
def test_pickle(law):
    assert pickle.loads(pickle.dumps(law)).cdf(2.0) == law.cdf(2.0)
