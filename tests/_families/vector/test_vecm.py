"""ThresholdVECMRegressor."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.utils import estimator_checks

from sktar import ThresholdVECMRegressor, ThresholdWarning, make_lags
from sktar._base.estimator import specify
from sktar._families.vector import cointegration
from tests.naive import several as naive
from tests.several_data import cointegrated, vecm_frame, vecm_model, yields


def test_the_yields_have_the_known_least_squares():
    model = ThresholdVECMRegressor(1, beta=1, trim=0.05).fit(yields())
    assert (round(model.rss_, 5), round(model.thresholds_[0], 9)) == (158.77797, -0.643)


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.integers(2, 3), st.integers(0, 1), st.booleans(), st.booleans())
def test_the_search_matches_the_twin(seed, count, order, band, only_adjustment):
    values, beta = cointegrated(seed, 36, count), np.ones(count - 1)
    switching = "adjustment" if only_adjustment else None
    model = ThresholdVECMRegressor(order, beta=beta, band=band, switching=switching, trim=8)
    w, others, y = naive.vecm_rows(values, order, beta)

    def design(labels):
        free = others if only_adjustment else naive.split_design(others, others[:, :0], labels)
        if band:
            return naive.band_design(w, free, labels)
        return naive.split_design(w[:, None], free, labels)

    rss, thresholds = naive.best_fit(design, y, w, 2 + band, 8)
    assert model.fit(values).rss_ == pytest.approx(rss)
    np.testing.assert_allclose(model.thresholds_, thresholds, atol=1e-12)
    X, levels = make_lags(values, order + 1)
    left = naive.residuals(design(model.predict_regime(X)), y)
    np.testing.assert_allclose(model.predict(X), levels - left, atol=1e-9)
    assert len(model.coef_table()) == count * ((2 + band) * (2 + order * count) - band)


@pytest.mark.parametrize(("count", "order"), [(2, 0), (2, 2), (3, 1)])
def test_one_regime_is_johansens_estimate(count, order):
    VECM = pytest.importorskip("statsmodels.tsa.vector_ar.vecm").VECM

    values = cointegrated(0, 200, count)
    model = ThresholdVECMRegressor(order, n_regimes=1)
    peer = VECM(values, k_ar_diff=order, deterministic="co").fit()
    np.testing.assert_allclose(model.fit(values).beta_, -peer.beta[1:, 0])
    np.testing.assert_allclose(model.adjustment_[0], peer.alpha[:, 0])
    skeleton = model.forecast(4, method="skeleton")["mean"].unstack()
    np.testing.assert_allclose(skeleton, peer.predict(4))
    _, axes = cointegration.johansen(
        *specify(model, values).terms.short_run_regression(*make_lags(values, order + 1))
    )
    np.testing.assert_allclose(axes.T @ axes, naive.johansen(values, order)[1])


@pytest.mark.parametrize("beta", [(2.0,), (0.5, -1.0)])
def test_relation_and_threshold_are_recovered_together(beta):
    speeds = np.zeros((2, len(beta) + 1))
    speeds[:, 0] = -0.8, -0.1
    values = vecm_model(speeds, -1.0, beta).simulate(1500, random_state=0)
    model = ThresholdVECMRegressor(0, trim=0.05).fit(values)
    np.testing.assert_allclose(model.beta_, beta, atol=0.02)
    np.testing.assert_allclose(model.adjustment_, speeds, atol=0.2)
    w = values[:-1] @ np.append(1, -np.array(beta))
    assert np.mean(model.predict_regime(values[:-1]) == (w > -1)) > 0.95
    assert model.rss_ <= ThresholdVECMRegressor(0, beta=beta, trim=0.05).fit(values).rss_


def test_no_point_of_the_grid_beats_the_estimate():
    values = vecm_frame().to_numpy()
    centre, variance = naive.johansen(values, 1)
    grid = centre + np.linspace(-6, 6, 25) * np.sqrt(variance[0])
    least = min(ThresholdVECMRegressor(1, beta=beta).fit(values).rss_ for beta in grid)
    assert ThresholdVECMRegressor(1).fit(values).rss_ <= least + 1e-9


def test_an_estimate_at_the_end_of_the_grid_is_flagged(monkeypatch):
    def far_off(*rows):
        beta, axes = cointegration.johansen(*rows)
        return beta + 1, axes

    monkeypatch.setattr("sktar._families.vector.error_correction.johansen", far_off)
    with pytest.warns(ThresholdWarning, match="end of the range searched"):
        ThresholdVECMRegressor(0).fit(cointegrated(0, 300, 2))


@pytest.mark.parametrize("search", ["auto", "sequential"])
def test_a_band_with_its_order_chosen(search):
    truth = vecm_model([[-0.4, 0.2], [0, 0], [-0.4, 0.2]], [-2, 2])
    model = ThresholdVECMRegressor(max_lag=2, band=True, criterion="bic", search=search)
    model.fit(truth.simulate(600, random_state=0))
    assert model.orders_.tolist() == [0, 0, 0]
    assert model.beta_ == pytest.approx(1, abs=0.05)
    assert not model.adjustment_[1].any()
    kept = np.abs(1 + model.adjustment_[0] @ [1, -model.beta_[0]])
    assert (kept ** model.half_life_[0], model.half_life_[1]) == (pytest.approx(0.5), np.inf)
    assert "Long-run relation (estimated): w = y0 -" in model.summary()


def test_exogenous_columns_enter_the_relations_estimate():
    frame, outside = vecm_frame(), np.random.default_rng(0).standard_normal(150)
    X, y = make_lags(frame, 2, exog=np.column_stack([outside, 2 * outside]))
    model = ThresholdVECMRegressor(1, n_regimes=1)
    expected = model.fit(X, y).beta_
    moved = y.add(5 * X["exog_0"], axis=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ThresholdWarning)
        np.testing.assert_allclose(model.fit(X, moved).beta_, expected)
    np.testing.assert_allclose(model.predict(X), model.fitted_values_)


def test_whitening_frees_the_relation_from_units():
    frame = vecm_frame()
    plain, scaled = (ThresholdVECMRegressor(1, whiten=True).fit(frame * k) for k in (1, [1, 1e6]))
    np.testing.assert_allclose(scaled.beta_ * 1e6, plain.beta_)
    np.testing.assert_array_equal(scaled.regime_counts_, plain.regime_counts_)


@pytest.mark.parametrize(
    ("options", "change", "message"),
    [
        ({}, lambda f: f["a"], "at least two series"),
        ({"beta": [1, -1]}, None, r"1 finite number.*'a' on \['b'\]"),
        ({"beta": np.nan}, None, "finite"),
        ({"band": True, "thresholds": 0}, None, "two edges"),
        ({"n_regimes": "auto"}, None, "n_regimes must be an integer"),
        ({"order": (1, 2)}, None, "order must be an integer"),
        ({"switching": "ect"}, None, "adjustment"),
        ({}, lambda f: f.assign(b=2 * f.a), "collinear"),
        ({}, lambda f: f[:8], "estimating beta needs"),
    ],
)
def test_refusals(options, change, message):
    with pytest.raises(ValueError, match=message):
        ThresholdVECMRegressor(**options).fit(vecm_frame().pipe(change or (lambda f: f)))


class Paired(ThresholdVECMRegressor):
    """The VECM with a second series supplied, and hidden again.

    scikit-learn's checks pass a target of one column, which has no cointegrating relation,
    so the estimator itself must refuse every check that fits but the multi-output one.
    """

    def __sklearn_tags__(self):
        tags = super().__sklearn_tags__()
        # The model starts from the last levels, and the checks' first columns are not those.
        tags.regressor_tags.poor_score = True
        return tags

    def _read(self, X, y, options):
        if y is None:
            raise ValueError("Paired requires y to be passed, but the target y is None.")
        sample, options = super()._read(X, y, options)
        self._shape = sample.y.shape[1:]
        first = sample.y.reshape(len(sample.y), -1)[:, 0]
        # A function of the row alone, so that a repeated row keeps its targets.
        pair = np.column_stack(
            [first, first + np.sin(7 * np.nan_to_num(sample.X, posinf=0.0).sum(axis=1))]
        )
        return replace(sample, y=pair, target_name=None), options

    def predict(self, X):
        return super().predict(X)[:, 0].reshape(-1, *self._shape)


#: It fits five series on eleven rows, so it runs on the estimator itself.
MULTI_OUTPUT = "check_regressor_multioutput"


def check_name(check):
    return getattr(check, "func", check).__name__


@estimator_checks.parametrize_with_checks([Paired(0, beta=1.0, lag_columns=[0, 1])])
def test_estimator_checks(estimator, check):
    if check_name(check) == MULTI_OUTPUT:
        estimator = ThresholdVECMRegressor(beta=(1.0,) * 4, max_lag=0)
    if check_name(check) == "check_fit2d_1feature":
        estimator = Paired(0, beta=1.0)
    check(estimator)


#: The checks that need no successful fit. Every other one fits, and must be refused.
PASS_UNAIDED = {
    "check_complex_data",
    "check_do_not_raise_errors_in_init_or_set_params",
    "check_estimator_cloneable",
    "check_estimator_repr",
    "check_estimator_sparse_array",
    "check_estimator_sparse_matrix",
    "check_estimator_sparse_tag",
    "check_estimator_tags_renamed",
    "check_estimators_empty_data_messages",
    "check_estimators_partial_fit_n_features",
    "check_estimators_unfitted",
    "check_fit1d",
    "check_get_params_invariance",
    "check_mixin_order",
    "check_no_attributes_set_in_init",
    "check_non_transformer_estimators_n_iter",
    "check_parameters_default_constructible",
    "check_requires_y_none",
    "check_set_params",
    "check_supervised_y_no_nan",
    "check_valid_tag_types",
}


@estimator_checks.parametrize_with_checks([ThresholdVECMRegressor()])
def test_unaided_a_check_passes_or_is_refused_for_want_of_a_second_series(estimator, check):
    if check_name(check) in PASS_UNAIDED:
        check(estimator)
    else:
        # Some checks catch the refusal, and raise an AssertionError from it.
        with pytest.raises((ValueError, AssertionError)) as caught:
            check(estimator)
        error = caught.value
        cause = "estimating beta" if check_name(check) == MULTI_OUTPUT else "at least two series"
        assert cause in f"{error} {error.__cause__} {error.__context__}"


def test_feature_names():
    estimator = Paired(0, beta=1.0, lag_columns=[0, 1])
    estimator_checks.check_dataframe_column_names_consistency("Paired", estimator)
