import numpy as np
import pytest
from sklearn.exceptions import NotFittedError

import sktar
from sktar import SETARRegressor, ThresholdModel, ThresholdRegressor
from sktar._base.formatting import regime_rules

LYNX = np.log10(sktar.datasets.load_lynx())


def test_the_summary_holds_rules_rows_intervals_errors_and_criteria():
    model = SETARRegressor(2).fit(LYNX)
    summary, interval = model.summary(0.9), model.threshold_interval(0.9, over_delays=True)
    line = model.coef_table(0.9).loc[1, "lag_2"]
    for text in [
        "2 regimes, 112 rows, 1823 to 1934",
        "lynx[t-2] <= 3.3101 78 69.6%",
        "lynx[t-2] > 3.3101 34 30.4%",
        f"Threshold: 3.3101 90% interval: [{interval.lower:.5g}, {interval.supremum:.5g})",
        f"lag_2 {line['coef']:.5g} {line['std_error']:.5g} {line['z']:.2f}",
        "lower 90%",
        f"AIC {model.aic_:.6g}, BIC {model.bic_:.6g}",
    ]:
        assert text in summary


@pytest.mark.parametrize(
    ("parameters", "robust", "text"),
    [
        ({"n_regimes": 1}, False, "all rows 112 100.0%"),
        ({"order": 0, "fit_intercept": False}, False, "2 regimes"),
        ({"thresholds": 3.0}, False, "given, not estimated"),
        ({"switching": "lag_2"}, False, "Shared by the regimes: intercept, lag_1."),
        ({"form": "adf"}, False, "equations for lynx[t] - lynx[t-1]"),
        ({"threshold_variable": "momentum", "delay": 1}, False, "lynx[t-1] - lynx[t-2] <="),
        ({"trim": 0.4}, False, "edge of the trimmed range"),
        ({"n_regimes": 3}, False, "2.6117 < lynx[t-2] <= 3.3101"),
        ({"variance": "regime"}, False, "an error variance for each regime"),
        ({"variance": "regime"}, True, "White's"),
        ({}, True, "robust likelihood ratio"),
    ],
)
def test_the_summary_says_what_was_fitted(parameters, robust, text):
    assert text in SETARRegressor(**{"order": 2, **parameters}).fit(LYNX).summary(robust=robust)


def test_a_band_holds_both_its_edges():
    band = ThresholdModel([[0.5]] * 3, [-1, 1], ties=["upper", "lower"])
    assert regime_rules(band) == ["y[t-1] < -1", "-1 <= y[t-1] <= 1", "y[t-1] > 1"]


def test_names_stay_text():
    X, y = sktar.make_lags(LYNX, 2)
    summary = ThresholdRegressor().fit(X.set_axis(["<b>x</b>", "a_b & 5%"], axis=1), y).summary()
    assert "a_b & 5% <= 3.3101" in summary
    assert "<b>" not in summary.to_html()
    assert r"a\_b \& 5\%" in summary.to_latex()


@pytest.mark.parametrize("method", ["summary", "coef_table", "threshold_interval"])
@pytest.mark.parametrize("kind", [SETARRegressor, sktar.SmoothTransitionRegressor])
def test_a_fit_comes_first(kind, method):
    with pytest.raises(NotFittedError):
        getattr(kind(), method)()
