"""Hypothesis tests and confidence sets for threshold models."""

from sktar._bootstrap.result import HypothesisResult, LinearityResult
from sktar._families.setar.arranged import ArrangedResult, cusum_test, tsay_test
from sktar._families.setar.nonlinearity import nonlinearity_tests
from sktar._families.unit_root.band import BandUnitRootResult, band_unit_root_test
from sktar._families.unit_root.caner_hansen import unit_root_test
from sktar._families.unit_root.cointegration import cointegration_test
from sktar._families.unit_root.cointegration_result import CointegrationResult
from sktar._families.unit_root.error_correction import ErrorCorrectionResult
from sktar._families.unit_root.result import RootResult, ThresholdEffectResult, UnitRootResult
from sktar._families.vector.seo import VECMResult, hansen_seo_test, seo_test
from sktar._intervals.distributions import likelihood_ratio_law, threshold_error_law
from sktar._intervals.result import ThresholdInterval
from sktar.inference._linearity import linearity_test
from sktar.inference._threshold_value import threshold_value_test

__all__ = [
    "ArrangedResult",
    "BandUnitRootResult",
    "CointegrationResult",
    "ErrorCorrectionResult",
    "HypothesisResult",
    "LinearityResult",
    "RootResult",
    "ThresholdEffectResult",
    "ThresholdInterval",
    "UnitRootResult",
    "VECMResult",
    "band_unit_root_test",
    "cointegration_test",
    "cusum_test",
    "hansen_seo_test",
    "likelihood_ratio_law",
    "linearity_test",
    "nonlinearity_tests",
    "seo_test",
    "threshold_error_law",
    "threshold_value_test",
    "tsay_test",
    "unit_root_test",
]
