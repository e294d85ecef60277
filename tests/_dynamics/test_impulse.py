import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sktar
from sktar import ThresholdModel, ThresholdVARModel
from sktar._dynamics.impulse import cholesky_factor

MODEL = ThresholdModel([[0.9], [0.2]], 0.0, sigma=[1.0, 2.0])
SLOPES = np.array([[0.5, 0.2], [-0.1, 0.4]])
COVARIANCES = np.array([[[4.0, 1.0], [1.0, 2.0]], [[1.0, -0.5], [-0.5, 3.0]]])
QUICK = {"n_histories": 5, "n_paths": 20, "random_state": 0}


def pair(**options):
    options = {"covariance": COVARIANCES, "series_names": ["b", "a"], **options}
    return ThresholdVARModel([SLOPES, SLOPES], 0.0, **options)


@pytest.mark.parametrize("method", ["gaussian", "bootstrap", "skeleton"])
def test_a_linear_model_gives_its_moving_average_weights(method):
    model = ThresholdModel([[0.5, 0.3]], intercept=4.0, sigma=2.0, residuals=[[-3.0, 1.0, 2.5]])
    frame = model.impulse_response(3, shocks=[2, -1], method=method, **QUICK)
    assert frame.index.names == ["regime", "shock", "step"]
    assert list(frame) == ["mean", "median", "lower_80", "upper_80", "lower_95", "upper_95"]
    expected = 2.0 * np.outer([-1, 2], [1, 0.5, 0.55, 0.425]).reshape(-1, 1)
    np.testing.assert_allclose(frame, expected.repeat(6, axis=1))


@pytest.mark.parametrize(("last", "regime"), [(-0.5, 0), (1.0, 1)])
def test_the_first_step_has_a_closed_form(last, regime):
    n, mean, sigma = 100_000, last * (0.9, 0.2)[regime], (1.0, 2.0)[regime]
    frame = MODEL.impulse_response(1, shocks=[-2, 0, 2], history=[last], n_paths=n, random_state=0)
    positive_part = mean * stats.norm.cdf(mean / sigma) + sigma * stats.norm.pdf(mean / sigma)
    unshocked = 0.9 * mean - 0.7 * positive_part
    for size in (-2, 0, 2):
        shocked = MODEL.predict([[mean + size * sigma]])[0]
        impact, later = frame.loc[(regime, size), "mean"]
        assert impact == pytest.approx(size * sigma)
        assert later == pytest.approx(shocked - unshocked, abs=4 * 1.5 / n**0.5)


def test_cumulative_bands_are_quantiles_of_each_historys_sum():
    model = ThresholdModel([[0.9], [-0.8]], 0.0)
    history = np.linspace(-3, -0.1, 9)
    options = {"shocks": 2.0, "method": "skeleton", "levels": 0.6}
    each = [model.impulse_response(4, history=[x], **options)["mean"].cumsum() for x in history]
    frame = model.impulse_response(4, history=history, cumulative=True, **options)
    ordered = np.sort(each, axis=0)
    np.testing.assert_allclose(frame.T, [ordered.mean(axis=0), *ordered[[4, 1, 7]]])


def test_cumulative_responses_of_several_series_sum_over_the_steps():
    plain = pair().impulse_response(3, **QUICK)["mean"]
    summed = pair().impulse_response(3, cumulative=True, **QUICK)["mean"]
    groups = ["shocked", "regime", "shock", "series"]
    np.testing.assert_allclose(summed, plain.groupby(groups).cumsum(), atol=1e-12)
    with pytest.raises(ValueError, match="cumulative"):
        pair().impulse_response(cumulative="yes")


def test_bands_are_quantiles_over_histories():
    history, options = np.linspace(-3, -0.1, 9), {"shocks": 1.0, "method": "skeleton"}
    each = [MODEL.impulse_response(2, history=[x], **options)["mean"] for x in history]
    frame = MODEL.impulse_response(2, history=history, levels=0.6, **options)
    ordered = np.sort(each, axis=0)
    np.testing.assert_allclose(frame.T, [ordered.mean(axis=0), *ordered[[4, 1, 7]]])
    one = MODEL.impulse_response(2, history=history, n_histories=1, **options)
    assert one["lower_95"].equals(one["upper_95"])


def test_shocks_in_the_units_of_the_data():
    frame = MODEL.impulse_response(0, shocks=3.0, units="data", **QUICK)
    assert frame["mean"].to_dict() == pytest.approx({(0, 3.0, 0): 3.0, (1, 3.0, 0): 3.0})
    exact = ThresholdModel([[0.5]], sigma=0.0).impulse_response(1, shocks=1, units="data", **QUICK)
    assert exact["mean"].tolist() == [1.0, 0.5]


@pytest.mark.parametrize("scale", [1.0, 1e9])
def test_several_series_are_orthogonalised_by_the_starting_regime(scale):
    units = np.diag([scale, 1 / scale])
    model = pair(covariance=units @ COVARIANCES @ units)
    history = pd.DataFrame({"a": [1.0, 1.0], "b": [-1.0, 1.0]})
    frame = model.impulse_response(0, shocks=2.0, history=history, **QUICK)
    assert frame.index.names == ["shocked", "regime", "shock", "step", "series"]
    for regime, factor in enumerate(units @ np.linalg.cholesky(COVARIANCES)):
        for j, name in enumerate("ba"):
            impact = frame.loc[(name, regime, 2.0, 0), "mean"]
            assert impact.index.tolist() == ["b", "a"]
            np.testing.assert_allclose(
                impact / units.diagonal(), 2 * factor[:, j] / units.diagonal(), atol=1e-6
            )


def test_a_linear_system_gives_powers_of_its_matrix():
    model = pair(covariance=COVARIANCES[[0, 0]])
    frame = model.impulse_response(3, shocks=1.0, shocked="b", units="data", **QUICK)
    expected = [np.linalg.matrix_power(SLOPES, k) @ [1, 0.25] for k in range(4)]
    np.testing.assert_allclose(frame.loc[("b", 1), "mean"], np.ravel(expected), atol=1e-12)
    assert frame.index.unique("shocked").tolist() == ["b"]


def test_any_square_root_gives_the_cholesky_factor():
    root = np.random.default_rng(0).standard_normal((3, 3))
    np.testing.assert_allclose(cholesky_factor(root), np.linalg.cholesky(root @ root.T))


def test_outside_inputs_are_held_or_given():
    rng = np.random.default_rng(0)
    truth, q = ThresholdModel([[0.8], [-0.5]], 0.0, threshold_column="q"), rng.normal(size=300)
    y = pd.Series(truth.simulate(300, 0, exog=q))
    rows = sktar.make_lags(y, 1, exog=pd.Series(q, name="q"))
    fitted = sktar.SETARRegressor(1, threshold_column="q").fit(*rows)
    low, high = fitted.coef_[:, 0]
    options = {"shocks": 1.0, "units": "data", "method": "gaussian", **QUICK}
    held = fitted.impulse_response(2, **options)["mean"]
    np.testing.assert_allclose(held, [1, low, low**2, 1, high, high**2])
    given = fitted.impulse_response(2, exog={"q": [-5, 5, -5]}, **options)["mean"]
    np.testing.assert_allclose(given, [1, high, high * low])
    by_hand = truth.impulse_response(1, exog=[1, -1], **options)["mean"]
    np.testing.assert_allclose(by_hand.loc[1], [1, 0.8])
    with pytest.raises(ValueError, match=r"\['q'\] at each of the 3"):
        truth.impulse_response(2)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (MODEL, {"shocks": []}, "shocks must be"),
        (MODEL, {"shocks": np.nan}, "shocks must be"),
        (MODEL, {"shocked": "y"}, "needs a model of several series"),
        (MODEL, {"units": "sd"}, "'sigma', 'data'"),
        (MODEL, {"steps": -1}, "steps"),
        (MODEL, {"n_histories": 0}, "n_histories"),
        (MODEL, {"n_paths": 10**12}, "limit"),
        (MODEL, {"n_paths": 10**5, "n_histories": 5000}, "Lower n_histories"),
        (
            ThresholdModel([[0.1, 0.1]]),
            {"history": [1, np.nan, 1]},
            "no 2 consecutive finite values",
        ),
        (pair(), {"shocked": "c"}, r"\['b', 'a'\]"),
        (pair(), {"history": np.ones((4, 3))}, "3 column"),
        (pair(), {"history": pd.DataFrame({"b": [1.0], "c": [1.0]})}, "needs the columns"),
    ],
)
def test_bad_requests(model, options, message):
    with pytest.raises(ValueError, match=message):
        model.impulse_response(**options)
