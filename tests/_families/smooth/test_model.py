import numpy as np
import pytest

from sktar import SmoothTransitionModel


@pytest.mark.parametrize(
    ("transition", "weight"),
    [
        ("logistic", lambda z: 1 / (1 + np.exp(-3 * z))),
        ("exponential", lambda z: 1 - np.exp(-3 * z**2)),
    ],
)
def test_predictions_and_paths_follow_the_formula(transition, weight):
    options = {"transition": transition, "speed": 3, "scale": 2, "delay": 2, "intercept": [1, -1]}
    model = SmoothTransitionModel([[0.5], [-0.9, 0.2]], 0.4, sigma=0, **options)
    y = model.simulate(12, burn_in=0)
    X = np.column_stack([y[1:-1], y[:-2]])
    g = weight((X[:, 1] - 0.4) / 2)
    expected = (1 - g) * (1 + 0.5 * X[:, 0]) + g * (-1 + X @ [-0.9, 0.2])
    np.testing.assert_allclose(model.predict(X), expected)
    np.testing.assert_allclose(y[2:], expected)
    np.testing.assert_array_equal(model.predict_regime(X), g > 0.5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"speed": 0}, "speed must be"),
        ({"scale": -1}, "scale must be"),
        ({"transition": "normal"}, "'logistic', 'exponential'"),
        ({"coef": [[0.1]] * 3, "thresholds": [0, 1]}, "one threshold"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        SmoothTransitionModel(**{"coef": [[0.5], [-0.5]], **options})
