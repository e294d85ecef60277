"""The interval of a threshold that several equations have in common."""

import numpy as np
import pytest

import sktar
from sktar import ThresholdVARRegressor, ThresholdVECMRegressor, ThresholdWarning, make_lags
from sktar.inference import threshold_value_test
from tests.naive import several as naive
from tests.several_data import var_frame, vecm_frame


def ratios(design_of, y, q, thresholds, estimate):
    """Return the rise in the sum of squares, weighted by the covariance at the estimate."""

    def products(threshold):
        left = naive.residuals(design_of((q > threshold + 1e-12).astype(int)), y)
        return left.T @ left

    weights = np.linalg.inv(products(estimate) / len(y))
    return np.maximum([np.trace(weights @ products(each)) - y.size for each in thresholds], 0)


@pytest.mark.parametrize("whiten", [False, True])
def test_a_vars_ratio_matches_the_twin(whiten):
    values = var_frame(90).to_numpy() * [1, 4]
    model = ThresholdVARRegressor(1, threshold_series=1, whiten=whiten).fit(values)
    interval = model.threshold_interval()
    rows, y = naive.var_rows(values, 1)
    thresholds, found = interval.curve.to_numpy().T

    def design(labels):
        return naive.split_design(rows, rows[:, :0], labels)

    expected = ratios(design, y, rows[:, 2], thresholds, model.thresholds_[0])
    np.testing.assert_allclose(found, expected, atol=1e-7)
    inside = thresholds[expected <= interval.critical_value]
    assert tuple(interval) == (inside.min(), inside.max())
    assert threshold_value_test(model, thresholds[3]).statistic == pytest.approx(expected[3])
    assert "95% interval: [" in model.summary()


def test_a_symmetric_bands_ratio_matches_the_twin():
    values = vecm_frame(90).to_numpy()
    options = {"band": True, "symmetric": True, "switching": "adjustment"}
    model = ThresholdVECMRegressor(1, **options).fit(values)
    w, others, y = naive.vecm_rows(values, 1, model.beta_)
    with pytest.warns(ThresholdWarning, match="estimated relation as known"):
        thresholds, found = model.threshold_interval(over_delays=True).curve.to_numpy().T

    def design(labels):
        return np.column_stack([others, w * labels])

    expected = ratios(design, y, np.abs(w), thresholds, model.thresholds_[0])
    np.testing.assert_allclose(found, expected, atol=1e-7)
    assert "estimated relation as known" in model.summary()


def test_each_edge_of_a_band_has_an_interval():
    model = ThresholdVECMRegressor(1, beta=1.0, band=True).fit(vecm_frame())
    for split, edge in enumerate(model.thresholds_):
        assert edge in model.threshold_interval(split=split, robust=True)


@pytest.mark.parametrize("robust", [False, True, "kernel"])
def test_one_series_has_the_interval_of_a_setar(robust):
    y = np.log10(sktar.datasets.load_lynx())
    own, peer = (
        kind(3).fit(y).threshold_interval(robust=robust, over_delays=True)
        for kind in (ThresholdVARRegressor, sktar.SETARRegressor)
    )
    assert (own.intervals, own.delays) == (peer.intervals, peer.delays)
    np.testing.assert_allclose(own.curve, peer.curve, atol=1e-7)


@pytest.mark.parametrize("robust", [False, True])
def test_the_ratio_does_not_depend_on_how_the_series_are_mixed(robust):
    X, y = make_lags(var_frame(), 1)
    model = ThresholdVARRegressor(1, threshold_series="b", whiten=True)
    plain = model.fit(X, y).threshold_interval(robust=robust).curve
    mixed = model.fit(X, y.assign(a=1e4 * y.a + 300 * y.b)).threshold_interval(robust=robust).curve
    np.testing.assert_allclose(mixed, plain, atol=1e-6)


def test_the_joint_set_spans_the_delays_of_the_chosen_series():
    noise = np.random.default_rng(0).standard_normal((100, 2))
    model = ThresholdVARRegressor(1, max_delay=6).fit(noise)
    joint = model.threshold_interval(0.999, over_delays=True)
    with pytest.warns(ThresholdWarning, match="over_delays=True"):
        own = model.threshold_interval(0.999)
    assert joint.delays[0] == model.delay_
    assert joint.lower <= own.lower <= own.upper <= joint.upper
    chosen = noise[:, list(model.series_names_).index(model.threshold_series_)]
    assert np.isin(joint.curve["threshold"], chosen).all()


def test_outside_columns_have_no_joint_set():
    X, y = make_lags(var_frame(), 1, exog=np.random.default_rng(0).standard_normal((150, 2)))
    model = ThresholdVARRegressor(1, threshold_column=["exog_0", "exog_1"]).fit(X, y)
    with pytest.raises(ValueError, match="several threshold columns"):
        model.threshold_interval(over_delays=True)


def test_union_intervals_are_those_of_each_equation():
    frame = var_frame(60)
    options = {"order": 1, "threshold_series": "b"}
    model = ThresholdVARRegressor(**options).fit(frame)
    interval = model.threshold_interval(0.999)
    members = interval.curve.query(f"likelihood_ratio <= {interval.critical_value}")["threshold"]
    tables = [ThresholdVARRegressor(**options, thresholds=each).fit(frame) for each in members]
    lowest = np.min([each.coef_table()["lower"] for each in tables], axis=0)
    np.testing.assert_allclose(model.coef_table(threshold_level=0.999)["lower"], lowest)
