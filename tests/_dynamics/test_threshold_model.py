import numpy as np
import pytest

from sktar import ThresholdModel

ROW = [[3.0, 5.0, -4.0]]


@pytest.mark.parametrize(
    ("form", "expected"),
    [
        ("level", 1 + 0.5 * 3 + 0.25 * 5),
        ("difference", 3 + 1 + 0.5 * (3 - 5) + 0.25 * (5 + 4)),
        ("adf", 3 + 1 + 0.5 * 3 + 0.25 * (3 - 5)),
    ],
)
def test_forms(form, expected):
    assert ThresholdModel([[0.5, 0.25]], intercept=1, form=form).predict(ROW) == [expected]


@pytest.mark.parametrize(
    ("kind", "delay", "value"),
    [("level", 3, -4), ("absolute", 3, 4), ("momentum", 2, 9), ("change", 2, 7)],
)
def test_threshold_variables(kind, delay, value):
    model = ThresholdModel([[]] * 3, [value - 0.5, value], delay=delay, threshold_variable=kind)
    assert model.predict_regime(ROW) == [1]


def test_a_band_holds_both_its_edges():
    model = ThresholdModel([[1], [0], [1]], [-1, 1], ties=("upper", "lower"), tolerance=1e-9)
    values = np.array([-1.001, -1 - 1e-12, -1, 1, 1 + 1e-12, 1.001])
    assert model.predict_regime(values[:, None]).tolist() == [0, 1, 1, 1, 1, 2]


def test_outside_series_follow_the_lags():
    model = ThresholdModel([[1], [1, 2]], 0, exog_coef=[[10], [20]], threshold_column="q")
    assert (model.n_lags, model.input_names) == (2, ("exog_0", "q"))
    assert model.predict([[1, 1, 1, -1], [1, 1, 1, 1]]).tolist() == [11, 23]
    with pytest.raises(ValueError, match=r"2 lag\(s\).*\['exog_0', 'q'\]"):
        model.predict([[1, 1, 1]])


def test_it_is_immutable_and_apart_from_its_arguments():
    coef = np.array([[0.5], [-0.5]])
    model = ThresholdModel(coef, 0.0)
    coef[0] = 9
    assert model.coef[0] == 0.5
    with pytest.raises(AttributeError, match="immutable"):
        model.delay = 2
    with pytest.raises(AttributeError, match="immutable"):
        del model.delay
    with pytest.raises(ValueError, match="read-only"):
        model.coef[0] = 9
    assert repr(model).startswith("ThresholdModel(coef=[[ 0.5], [-0.5]], thresholds=[0.]")


def test_simulated_noise_has_each_regime_s_scale():
    model = ThresholdModel([[0.5], [-0.5]], 0.0, sigma=[1.0, 3.0])
    y = model.simulate(40_000, random_state=0)
    rows = y[:-1, None]
    noise, regimes = y[1:] - model.predict(rows), model.predict_regime(rows)
    assert [noise[regimes == j].std() for j in (0, 1)] == pytest.approx([1, 3], rel=0.03)
    np.testing.assert_array_equal(y, model.simulate(40_000, random_state=0))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"coef": [[0.5]]}, "one list of coefficients for each regime"),
        ({"coef": [[np.nan], [0]]}, "finite numbers"),
        ({"intercept": [1, 2, 3]}, r"or 2 \(one per regime\)"),
        ({"sigma": -1}, "0 or more"),
        ({"exog_names": ["a"]}, "exog_names needs 0"),
        ({"ties": "both"}, "one of 'lower', 'upper'"),
        ({"residuals": [[1.0], []]}, "non-empty"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        ThresholdModel(**{"coef": [[0.5], [0.1]], "thresholds": 0, **options})
