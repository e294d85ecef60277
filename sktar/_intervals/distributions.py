"""The two limiting distributions of Hansen (1997), Theorem 1."""

import numpy as np
from scipy.special import erfcx
from scipy.stats import rv_continuous

from sktar._utils.typing import Floats


class _LikelihoodRatioLaw(rv_continuous):
    def _cdf(self, x: Floats) -> Floats:
        return np.expm1(-x / 2) ** 2

    def _sf(self, x: Floats) -> Floats:
        return np.exp(-x / 2) * (2 - np.exp(-x / 2))

    def _pdf(self, x: Floats) -> Floats:
        return -np.expm1(-x / 2) * np.exp(-x / 2)

    def _ppf(self, q: Floats) -> Floats:
        return -2 * np.log1p(-np.sqrt(q))

    def _isf(self, q: Floats) -> Floats:
        return -2 * np.log(q / (1 + np.sqrt(1 - q)))


class _ThresholdErrorLaw(rv_continuous):
    # The paper's exp(x) Φ(-3√x / 2) overflows, so exp(-x / 8) is factored out of every term.
    def _sf(self, x: Floats) -> Floats:
        size = np.abs(x)
        root = np.sqrt(size / 8)
        terms = (size + 5) / 4 * erfcx(root) - 0.75 * erfcx(3 * root) - np.sqrt(size / (2 * np.pi))
        tail = np.exp(-size / 8) * np.maximum(terms, 0.0)
        return np.where(x < 0, 1 - tail, tail)

    def _cdf(self, x: Floats) -> Floats:
        return self._sf(-x)

    def _isf(self, q: Floats) -> Floats:
        return -self._ppf(q)

    def _pdf(self, x: Floats) -> Floats:
        root = np.sqrt(np.abs(x) / 8)
        return np.exp(-root * root) * (0.75 * erfcx(3 * root) - 0.25 * erfcx(root))


likelihood_ratio_law = _LikelihoodRatioLaw(a=0.0, name="likelihood_ratio_law")
likelihood_ratio_law.__doc__ = """The limiting distribution of the threshold likelihood ratio.

This is the distribution at the true threshold: Hansen's (1997) ξ, the maximum of
``2 W(s) - abs(s)`` for a two-sided Brownian motion W. It is a `scipy.stats.rv_continuous`,
with ``cdf``, ``sf``, ``pdf``, ``ppf`` and ``rvs``.

Examples
--------
>>> from sktar.inference import likelihood_ratio_law
>>> likelihood_ratio_law.ppf([0.9, 0.95]).round(2)
array([5.94, 7.35])
"""

threshold_error_law = _ThresholdErrorLaw(name="threshold_error_law")
threshold_error_law.__doc__ = """The limiting distribution of the scaled error of a threshold.

This is Hansen's (1997) T for the least-squares estimate: the argmax of ``W(s) - abs(s) / 2``
for a two-sided Brownian motion W. It is a `scipy.stats.rv_continuous`, with ``cdf``, ``sf``,
``pdf``, ``ppf`` and ``rvs``.

Examples
--------
>>> from sktar.inference import threshold_error_law
>>> threshold_error_law.ppf([0.05, 0.95]).round(2)
array([-7.69,  7.69])
"""
