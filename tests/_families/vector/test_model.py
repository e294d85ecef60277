"""ThresholdVARModel."""

import numpy as np
import pytest

import sktar
from sktar import ThresholdVARModel
from tests.several_data import HIGH, LOW


def test_equations_rule_and_inputs():
    rng = np.random.default_rng(0)
    coef, exog_coef, X = rng.random((2, 2, 2)), rng.random((2, 2, 1)), rng.standard_normal((30, 5))
    options = {"intercept": [1.0, 2.0], "exog_coef": exog_coef, "exog_names": "x"}
    spread = ThresholdVARModel(coef, 0.1, delay=2, threshold_weights=[1, -1], **options)
    outside = ThresholdVARModel(coef, 0.1, threshold_column="z", **options)
    for model, rows, q in [(spread, X, X[:, 2] - X[:, 3]), (outside, X[:, [0, 1, 4, 2]], X[:, 2])]:
        regimes = (q > 0.1).astype(int)
        expected = [coef[j] @ x[:2] + exog_coef[j] @ x[4:] for j, x in zip(regimes, X, strict=True)]
        np.testing.assert_array_equal(model.predict_regime(rows), regimes)
        np.testing.assert_allclose(model.predict(rows) - [1, 2], expected)
    assert (spread.n_lags, outside.input_names) == (2, ("x", "z"))


@pytest.mark.parametrize(
    "covariance",
    [[[4, 1], [1, 2]], [[1, 2], [2, 4]], [[0, 0], [0, 3]], [[1e16, 0.5], [0.5, 1e-16]]],
)
def test_the_noise_has_the_covariance_even_if_singular(covariance):
    scales = ThresholdVARModel([LOW], covariance=covariance)._system.scales[0]
    np.testing.assert_allclose(scales @ scales.T, covariance)
    assert scales[0, 1] == 0


def test_a_model_is_stored_and_labels_its_forecasts(tmp_path):
    pools = [[[1.0, 2.0]], [[3.0, 4.0]]]
    model = ThresholdVARModel([LOW, HIGH], 0.0, series_names=["a", "b"], residuals=pools)
    sktar.save(model, tmp_path / "model.json")
    forecast = sktar.load(tmp_path / "model.json").forecast(1, history=[[0.0, 0.0]])
    assert forecast.index.get_level_values("series").tolist() == ["a", "b"]
    with pytest.raises(AttributeError, match="immutable"):
        model.delay = 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"coef": LOW}, "coef must have shape"),
        ({"thresholds": ()}, "1 regime"),
        ({"intercept": [1, 2, 3]}, "intercept must have shape"),
        ({"intercept": np.nan}, "NaN"),
        ({"covariance": [1, 1]}, "covariance must have shape"),
        ({"covariance": [[1, 2], [2, 1]]}, "semidefinite"),
        ({"covariance": [[1, 0], [0.5, 1]]}, "symmetric"),
        ({"threshold_weights": 1}, "threshold_weights must have shape"),
        ({"series_names": ["a", "a"]}, "2 distinct"),
        ({"tolerance": -1}, "tolerance"),
        ({"residuals": [[1.0], [2.0]]}, "table of 2 column"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        ThresholdVARModel(**{"coef": [LOW, HIGH], "thresholds": 0.0, **options})
