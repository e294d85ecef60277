"""The tests of several series, against their naive twins and tsDyn's values."""

from types import SimpleNamespace

import joblib
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sktar
from sktar import ThresholdVARRegressor, ThresholdVECMRegressor
from sktar._base.estimator import fit_of, specify
from sktar._bootstrap.samples import RecursiveBootstrap, draw_errors
from sktar._bootstrap.scans import candidate_splits
from sktar._families.vector import linearity as vector_linearity
from sktar._families.vector.scans import SystemScan
from sktar._search.design import SortedDesign
from sktar.inference import hansen_seo_test, linearity_test, seo_test
from tests.naive import several as naive
from tests.several_data import VAR, cointegrated, dated, var_frame, vecm_frame, vecm_model, yields

SEEDED = {"n_boot": 19, "random_state": 0}
KINDS = ("wald", "lr", "lm", "robust")
TESTS = {
    "hansen_seo": lambda frame, **more: hansen_seo_test(frame, **SEEDED | more),
    "hansen_seo_residual": lambda frame, **more: hansen_seo_test(
        frame, bootstrap="residual", **SEEDED | more
    ),
    "seo": lambda frame, **more: seo_test(frame, **{"beta": 1.0, **SEEDED, **more}),
    "var": lambda frame, missing="raise", **more: linearity_test(
        ThresholdVARRegressor(1, missing=missing), frame, bootstrap="wild", **SEEDED | more
    ),
}
every_test = pytest.mark.parametrize("run", TESTS.values(), ids=TESTS)


@given(
    st.integers(0, 10**6),
    st.integers(1, 3),
    st.sampled_from(KINDS),
    st.sampled_from([None, "intercept", "lag_1"]),
    st.booleans(),
)
def test_every_cut_of_every_sample_matches_the_twin(seed, count, kind, switching, ties):
    rng = np.random.default_rng(seed)
    values = rng.standard_normal((45, count)).round(1 if ties else 15)
    estimator = ThresholdVARRegressor(1, threshold_series=0, switching=switching, trim=8)
    specification = specify(estimator, values)
    problem = SortedDesign(specification.regression(), specification.options)
    scan = SystemScan(problem, candidate_splits(problem), kind)
    design, y = naive.var_rows(values, 1)
    own = {None: slice(None), "intercept": slice(1), "lag_1": slice(1, None)}[switching]
    parts = design[:, own], np.delete(design, own, axis=1)
    expected = naive.curve(kind, *parts, y, design[:, 1], 8)
    np.testing.assert_allclose(scan.observed()[0], expected, rtol=1e-7, atol=1e-9)
    # The last of nine samples lies in a second vector of lanes.
    others = rng.standard_normal((44, count, 9))
    expected = naive.curve(kind, *parts, others[:, :, 8], design[:, 1], 8, scan.errors)
    np.testing.assert_allclose(next(scan.profiles(others))[:, 8], expected, rtol=1e-7, atol=1e-9)


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(2, 3), st.integers(0, 1), st.sampled_from([0, 1, 15]))
def test_seo_statistic_matches_the_twin(seed, count, order, digits):
    values, beta = (2 * cointegrated(seed, 45, count)).round(digits), np.ones(count - 1)
    result = seo_test(values, order=order, beta=beta, trim=7, n_boot=1)
    statistic, band = naive.seo(*naive.vecm_rows(values, order, beta), 7)
    assert result.statistic == pytest.approx(statistic, rel=1e-8)
    # Rows where the term is zero may fall on either side of an edge.
    if digits == 15:
        np.testing.assert_allclose(result.thresholds, band, atol=1e-12)


@pytest.mark.parametrize(
    ("order", "printed", "full"), [(1, 20.5994, 20.5994), (2, 28.2562, 28.7608)]
)
def test_hansen_seo_gives_the_values_of_tsdyn_on_its_grid(order, printed, full):
    frame = yields()
    result = hansen_seo_test(frame, order=order, **SEEDED)
    w = np.sort(naive.vecm_rows(frame.to_numpy(), order, result.beta)[0])
    grid = w[np.linspace(0.05 * len(frame), 0.95 * len(frame), 300).round().astype(int) - 1]
    on_grid = np.isclose(result.curve["threshold"].to_numpy()[:, None], grid, rtol=1e-10).any(1)
    assert round(result.curve["statistic"][on_grid].max(), 4) == printed
    assert round(result.statistic, 4) == full >= printed


def test_hansen_seo_matches_the_twin_with_three_series():
    values = cointegrated(1, 80, 3)
    result = hansen_seo_test(values, trim=0.15, **SEEDED)
    np.testing.assert_allclose(result.beta, naive.johansen(values, 1)[0])
    w, others, y = naive.vecm_rows(values, 1, result.beta)
    expected = naive.curve("robust", np.column_stack([w, others]), others[:, :0], y, w, 12)
    np.testing.assert_allclose(result.curve["statistic"], expected, rtol=1e-8)
    assert result.thresholds == result.curve["threshold"][expected.argmax()]
    assert "Hansen-Seo" in result.summary()


@pytest.mark.parametrize("functional", ["sup", "avg", "exp"])
@pytest.mark.parametrize("kind", KINDS)
def test_one_series_has_the_statistic_of_setar(kind, functional):
    y = np.log10(sktar.datasets.load_lynx())
    options = {"robust": True} if kind == "robust" else {"statistic": kind}
    ours, theirs = (
        linearity_test(model(2), y, functional=functional, **options, **SEEDED)
        for model in (ThresholdVARRegressor, sktar.SETARRegressor)
    )
    assert ours.statistic == pytest.approx(theirs.statistic)
    assert (ours.delay, ours.thresholds) == (theirs.delay, theirs.thresholds)
    np.testing.assert_allclose(ours.table["statistic"], theirs.table["statistic"])


@pytest.mark.parametrize("bootstrap", ["fixed", "residual", "wild"])
@pytest.mark.parametrize("robust", [False, True])
def test_a_threshold_var_is_detected(bootstrap, robust):
    estimator = ThresholdVARRegressor(1)
    result = linearity_test(estimator, var_frame(300), bootstrap=bootstrap, robust=robust, **SEEDED)
    assert (result.pvalue, result.threshold_column, result.delay) == (0.05, "b_lag_1", 1)
    assert result.table.index.tolist() == ["a_lag_1", "b_lag_1"]


def test_threshold_cointegration_is_detected():
    assert hansen_seo_test(vecm_frame(400), random_state=0).pvalue <= 0.05
    band = vecm_model([[-0.4, 0.2], [0, 0], [-0.4, 0.2]], [-2, 2]).simulate(300, random_state=0)
    result = seo_test(band, beta=1, bootstrap="wild", **SEEDED)
    assert result.pvalue == 0.05
    assert "y0 - 1 y1" in result.summary()


@pytest.mark.parametrize(
    ("null_regimes", "bootstrap", "kind"), [(1, "fixed", "lr"), (2, "residual", "wald")]
)
def test_three_regimes_compare_the_two_whitened_fits(null_regimes, bootstrap, kind):
    frame, model = var_frame(120), ThresholdVARRegressor(1, whiten=True)
    null = model.set_params(n_regimes=null_regimes).fit(frame).residuals_.to_numpy()
    free = model.set_params(n_regimes=3).fit(frame).residuals_.to_numpy()
    options = {"null_regimes": null_regimes, "bootstrap": bootstrap, "statistic": kind}
    result = linearity_test(model, frame, **options, **SEEDED)
    assert result.statistic == pytest.approx(naive.statistic(kind, null, free))
    np.testing.assert_array_equal(result.thresholds, model.thresholds_)
    assert (result.pvalue == 0.05) == (null_regimes == 1)


def test_a_vecm_in_linearity_test():
    frame = vecm_frame()
    same = linearity_test(ThresholdVECMRegressor(1, trim=0.05), frame, robust=True, **SEEDED)
    np.testing.assert_array_equal(
        same.bootstrap_statistics, hansen_seo_test(frame, **SEEDED).bootstrap_statistics
    )
    model = ThresholdVECMRegressor(1, beta=1, switching="adjustment", thresholds=0.0)
    result = linearity_test(model, frame, statistic="lr", bootstrap="wild", **SEEDED)
    w, others, y = naive.vecm_rows(frame.to_numpy(), 1, [1.0])
    free = naive.residuals(naive.split_design(w[:, None], others, (w > 0) * 1), y)
    null = naive.residuals(np.column_stack([w, others]), y)
    assert result.statistic == pytest.approx(naive.statistic("lr", null, free))


def test_an_outside_threshold_variable():
    frame = var_frame()
    X, y = sktar.make_lags(frame, 1, exog=frame["b"].shift(1).rename("z"))
    outside, inside = (
        linearity_test(ThresholdVARRegressor(1, **option), *data, bootstrap="residual", **SEEDED)
        for option, data in (
            ({"threshold_column": "z"}, (X, y)),
            ({"threshold_series": 1}, [frame]),
        )
    )
    assert outside.statistic == pytest.approx(inside.statistic)
    assert (outside.delay, outside.threshold_column) == (None, "z")


def test_rebuilt_series_follow_the_null_within_each_run():
    frame = var_frame(60)
    frame.iloc[30, 1] = np.nan
    X, y = sktar.make_lags(frame, 2, exog=np.cos(np.arange(60)))
    null = ThresholdVARRegressor(2, n_regimes=1, missing="drop").fit(X[::-1], y[::-1])
    fit = fit_of(null)
    as_given = SimpleNamespace(roles=fit.specification.terms.roles, regression=lambda *rows: rows)
    samples = RecursiveBootstrap(fit.sample, as_given, fit.system, fit.residuals, "signs")
    rows, targets = next(samples(np.random.default_rng(0), 1))
    shocks = targets - null.model_.predict(rows)
    np.testing.assert_allclose(np.abs(shocks), np.abs(null.residuals_[::-1]), atol=1e-10)
    follows = (rows[1:, :2] == targets[:-1]).all(axis=1)
    assert np.flatnonzero(~follows).tolist() == [27]
    np.testing.assert_array_equal(rows[28], X.iloc[31])


@pytest.mark.parametrize("kind", ["normal", "resample", "signs"])
def test_errors_keep_their_covariance(kind):
    residuals = VAR.simulate(200, random_state=0) @ [[1, 2], [0, 1]]
    residuals -= residuals.mean(axis=0)
    errors = draw_errors(kind, residuals, np.random.default_rng(0), 500)
    found = np.einsum("nab,ncb->ac", errors, errors) / 500
    np.testing.assert_allclose(found, residuals.T @ residuals, rtol=0.02)


def test_seo_replications_have_no_drift_in_the_relation():
    walks = np.random.default_rng(0).standard_normal((100, 2)).cumsum(axis=0)
    plain, shared, apart = (
        seo_test(walks + np.outer(np.arange(100), drift), order=0, beta=1, **SEEDED)
        for drift in ([0, 0], [5, 5], [5, 0])
    )
    assert shared.statistic == pytest.approx(plain.statistic)
    for other in (shared, apart):
        np.testing.assert_allclose(other.bootstrap_statistics, plain.bootstrap_statistics)


@every_test
@pytest.mark.parametrize(
    "change",
    [lambda f: f * 1e-8, lambda f: f * 1e8, lambda f: f + 1e8, lambda f: f[::-1], np.array],
    ids=["tiny", "huge", "shifted", "reversed", "array"],
)
def test_units_and_containers_do_not_matter(run, change):
    found, expected = run(change(vecm_frame())), run(vecm_frame())
    assert found.statistic == pytest.approx(expected.statistic, rel=1e-5)
    np.testing.assert_allclose(found.bootstrap_statistics, expected.bootstrap_statistics, rtol=1e-4)


@pytest.mark.parametrize("name", ["hansen_seo", "var"])
def test_the_units_of_one_series_do_not_matter(name):
    found, expected = TESTS[name](vecm_frame() * [1e6, 1e-6]), TESTS[name](vecm_frame())
    np.testing.assert_allclose(found.bootstrap_statistics, expected.bootstrap_statistics)


@every_test
def test_workers_do_not_matter(run):
    with joblib.parallel_config("threading"):
        one, two = (run(vecm_frame(60), n_boot=70, n_jobs=jobs) for jobs in (1, 2))
    np.testing.assert_array_equal(one.bootstrap_statistics, two.bootstrap_statistics)


@every_test
def test_bad_series(run):
    frame = vecm_frame()
    with pytest.raises(ValueError, match="constant"):
        run(frame.assign(b=1.0))
    with pytest.raises(ValueError, match="sample"):
        run(frame[:9])
    with pytest.raises(ValueError, match="n_boot"):
        run(frame, n_boot=0)
    frame.iloc[70, 0] = np.nan
    with pytest.raises(ValueError, match="2007Q3"):
        run(frame)
    assert np.isfinite(run(frame, missing="drop").bootstrap_statistics).all()


def test_an_outlier_agrees_with_the_twins():
    values = vecm_frame(70).to_numpy().copy()
    values[35, 0] += 1e6
    design, y = naive.var_rows(values, 1)
    result = linearity_test(ThresholdVARRegressor(1, threshold_series=1), values, n_boot=1)
    expected = naive.curve("wald", design, design[:, :0], y, design[:, 2], 11).max()
    assert result.statistic == pytest.approx(expected, rel=1e-6)
    expected = naive.seo(*naive.vecm_rows(values, 0, [1.0]), 7)[0]
    assert seo_test(values, order=0, beta=1, n_boot=1).statistic == pytest.approx(expected, 1e-4)


@pytest.mark.parametrize("options", [{}, {"robust": True}, {"bootstrap": "residual"}])
def test_a_redundant_series_changes_nothing(options):
    frame, model = var_frame(), ThresholdVARRegressor(1, threshold_series="b")
    expected = linearity_test(model, frame, **options, **SEEDED)
    found = linearity_test(model, frame.assign(c=frame.a - frame.b), **options, **SEEDED)
    assert found.statistic == pytest.approx(expected.statistic)
    assert found.pvalue == expected.pvalue


@pytest.mark.parametrize("n_regimes", [2, 3])
def test_noise_free_series(n_regimes):
    circle = np.column_stack([np.sin(np.arange(90)), np.cos(np.arange(90))])
    result = linearity_test(ThresholdVARRegressor(1, n_regimes=n_regimes), circle, **SEEDED)
    assert (result.statistic, result.pvalue) == (0, 1)
    X = np.random.default_rng(0).standard_normal((90, 2))
    result = linearity_test(
        ThresholdVARRegressor(n_regimes=n_regimes), X, X * (X[:, :1] > 0), **SEEDED
    )
    assert 1e10 < result.statistic < np.inf


def test_refusals(monkeypatch):
    frame = vecm_frame()
    for call, message in [
        (lambda: seo_test(frame, beta=None), "no relation to estimate"),
        (lambda: seo_test(frame, beta=1, bootstrap="fixed"), "'residual', 'wild'"),
        (lambda: seo_test(frame.assign(b=frame.a), beta=1), "not constant"),
        (lambda: seo_test(cointegrated(0, 30_000, 2), beta=1), "limit of 20000 rows"),
        (lambda: seo_test(cointegrated(0, 20_000, 2), beta=1, n_boot=10**4), "2.00 times the"),
        (lambda: hansen_seo_test(frame["a"]), "two series"),
        (lambda: hansen_seo_test(frame, order=None), "order must be an integer"),
        (lambda: linearity_test(ThresholdVECMRegressor(band=True), frame), "seo_test"),
        (lambda: linearity_test(ThresholdVECMRegressor(), frame, null_regimes=2), "null_regimes"),
        (lambda: linearity_test(ThresholdVARRegressor(1, n_regimes=3), frame[:14]), "3 regimes"),
        (lambda: TESTS["var"](frame, robust=True, statistic="wald"), "statistic='lm'"),
        (lambda: linearity_test(ThresholdVARRegressor(0, fit_intercept=False), frame), "differ"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    monkeypatch.setattr(vector_linearity, "_TEST_STEPS", 6e7)
    with pytest.raises(ValueError, match=r"2 series.*past the limit on work.*n_boot"):
        hansen_seo_test(frame)
    monkeypatch.setattr(vector_linearity, "MAX_CELLS", 100)
    with pytest.raises(ValueError, match=r"2 series.*past the limit of 100 numbers.*order"):
        hansen_seo_test(frame)


def test_an_explosive_null_is_named():
    X, y = sktar.make_lags(dated(cointegrated(0, 80, 2)), 1)
    model = specify(ThresholdVARRegressor(1), X, y)
    system = sktar.ThresholdVARModel([3 * np.eye(2)])._system
    samples = RecursiveBootstrap(model.sample, model.terms, system, y.to_numpy(), "signs")
    with pytest.raises(ValueError, match="explosive"):
        next(samples(np.random.default_rng(0), 2))
