"""scikit-learn's own checks. The only expected failure is one that its own forests have."""

import pytest
from sklearn.utils import estimator_checks

import sktar
from tests.support import REGRESSORS

# A cointegrated system needs two series, and the checks' targets are one or five.
CHECKED = [kind() for kind in REGRESSORS if kind.__name__ != "ThresholdVECMRegressor"]
VARIANTS = [
    sktar.SETARRegressor(missing="drop", variance="regime", criterion="bic"),
    sktar.ThresholdRegressor(n_regimes="auto", max_regimes=3),
]


def waived(estimator):
    if not isinstance(estimator, sktar.ThresholdForestRegressor):
        return {}
    return {"check_sample_weight_equivalence_on_dense_data": "The copies of a row are drawn apart."}


@estimator_checks.parametrize_with_checks(CHECKED + VARIANTS, expected_failed_checks=waived)
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("estimator", CHECKED, ids=repr)
def test_feature_names(estimator):
    estimator_checks.check_dataframe_column_names_consistency(type(estimator).__name__, estimator)
