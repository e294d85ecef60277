"""Forecasts and simulation of models built by hand, against known laws."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import sktar
from sktar import ThresholdModel, ThresholdWarning
from sktar._dynamics import simulation
from sktar._dynamics.forecast import quantiles

pytestmark = pytest.mark.filterwarnings("error::sktar.ThresholdWarning")

MODEL = ThresholdModel([[0.7], [-0.5]], 0.0, intercept=[0.3, -0.2], sigma=[1.0, 2.0])
DRIVEN = ThresholdModel(
    [[0.5], [-0.5]], 0.0, threshold_column="q", exog_coef=[[1.0], [2.0]], exog_names=["z"]
)
FUTURE = pd.DataFrame({"q": [-1.0, 0.0, 1.0], "z": [1.0, 2.0, 3.0]})
DRIVEN_MEANS = [2.0, 3.0, 4.5]


def test_layout():
    frame = MODEL.forecast(3, history=[1.0], levels=[0.975, 0.5, 0.5], random_state=0)
    bounds = ["lower_50", "upper_50", "lower_97.5", "upper_97.5"]
    assert list(frame) == ["mean", "median", *bounds, "prob_regime_0", "prob_regime_1"]
    pd.testing.assert_index_equal(frame.index, pd.RangeIndex(1, 4, name="step"))
    assert list(MODEL.forecast(1, history=[1.0], levels=()))[1:3] == ["median", "prob_regime_0"]
    skeleton = MODEL.forecast(2, history=[1.0], method="skeleton")
    assert skeleton.to_dict("list") == {
        "mean": pytest.approx([-0.7, -0.19]),
        "prob_regime_0": [0, 1],
        "prob_regime_1": [1, 0],
    }


def test_two_steps_follow_the_exact_law_and_not_the_skeleton():
    n, first = 200_000, stats.norm(-0.7, 2.0)
    frame = MODEL.forecast(2, history=[1.0], n_paths=n, random_state=0)

    def expectation(low, high):
        below = integrate.quad(lambda x: low(0.3 + 0.7 * x) * first.pdf(x), -30, 0)[0]
        return below + integrate.quad(lambda x: high(-0.2 - 0.5 * x) * first.pdf(x), 0, 30)[0]

    mean = expectation(float, float)
    assert frame["mean"].iloc[0] == pytest.approx(-0.7, abs=1e-15)
    assert frame["mean"].iloc[1] == pytest.approx(mean, abs=4 * 2 / n**0.5)
    assert abs(mean - -0.19) > 0.5
    assert frame["prob_regime_0"].tolist() == pytest.approx([0, first.cdf(0)], abs=2 / n**0.5)
    for column, share in {"lower_95": 0.025, "median": 0.5, "upper_80": 0.9}.items():
        one, two = frame[column]
        below = expectation(
            lambda m, x=two: stats.norm.cdf(x - m), lambda m, x=two: stats.norm.cdf((x - m) / 2)
        )
        error = (share * (1 - share) / n) ** 0.5
        assert [first.cdf(one), below] == pytest.approx([share, share], abs=4 * error)


def test_quantiles_are_those_of_a_further_draw():
    values = np.random.default_rng(0).standard_normal((3, 2, 57))
    expected = np.quantile(values, [0.5, 0.1, 0.9, 0.005, 0.995], axis=-1, method="weibull")
    np.testing.assert_allclose(quantiles(values, (0.8, 0.99)), np.moveaxis(expected, 0, -1))


@pytest.mark.parametrize("method", ["gaussian", "bootstrap"])
def test_intervals_cover_at_horizons_1_to_12(method):
    rng, n = np.random.default_rng(0), 600
    pools = [rng.exponential(scale, 5000) - scale for scale in (1, 2)]
    model = ThresholdModel([[0.7], [-0.5]], 0.0, sigma=[1.0, 2.0], residuals=pools)
    y, hits = np.zeros((40, n)), []
    for t in range(1, 40):
        noise = rng.standard_normal(n) if method == "gaussian" else rng.exponential(1, n) - 1
        y[t] = np.where(y[t - 1] <= 0, 0.7 * y[t - 1] + noise, -0.5 * y[t - 1] + 2 * noise)
    for series in y.T:
        table = model.forecast(
            12, history=series[:-12], method=method, n_paths=399, random_state=rng
        ).to_numpy()
        actual = series[-12:, None]
        hits.append((table[:, [2, 4]] <= actual) & (actual <= table[:, [3, 5]]))
    levels = np.array([0.8, 0.95])
    # 3.5 errors leave the 24 figures about a 1% chance of a false alarm between them.
    assert (abs(np.mean(hits, axis=0) - levels) < 3.5 * (levels * (1 - levels) / n) ** 0.5).all()


def test_the_bootstrap_draws_each_regime_its_own_centred_residuals():
    model = ThresholdModel([[0.0], [0.0]], 0.0, residuals=[[4.0, 6.0], [-10.0, 10.0]])
    paths = model.simulate(2, 0, history=[-1.0], method="bootstrap", n_paths=200)
    assert set(zip(*paths, strict=True)) == {(-1, -1), (-1, 1), (1, -10), (1, 10)}
    assert model.forecast(1, history=[1.0], random_state=0)["upper_80"].item() == 10


def test_a_model_without_residuals_is_gaussian_unless_told_otherwise():
    default = MODEL.forecast(3, history=[1.0], random_state=0)
    assert default.equals(MODEL.forecast(3, history=[1.0], method="gaussian", random_state=0))
    assert not default.equals(MODEL.forecast(3, history=[1.0], random_state=1))
    with pytest.raises(ValueError, match=r"has none.*gaussian"):
        MODEL.forecast(3, history=[1.0], method="bootstrap")


def test_the_mean_is_exact_at_every_step_where_noise_cannot_change_the_regime():
    linear = ThresholdModel([[0.5]]).forecast(4, history=[8.0], n_paths=3)
    assert linear["mean"].tolist() == [4, 2, 1, 0.5]
    frame = DRIVEN.forecast(3, history=[2.0], exog=FUTURE, n_paths=3)
    assert frame["mean"].tolist() == DRIVEN_MEANS
    assert frame["prob_regime_1"].tolist() == [0, 0, 1]


def test_a_model_without_lags_needs_no_history():
    assert ThresholdModel([[]], intercept=2.0).forecast(2)["mean"].tolist() == [2, 2]


@pytest.mark.parametrize("n_paths", [1, 7])
def test_blocks_leave_no_seam(monkeypatch, n_paths):
    model = ThresholdModel([[0.5, 0.0, -0.3], [-0.4]], 0.0, delay=4, exog_coef=[[1.0], [2.0]])
    options = {"history": np.arange(4.0), "exog": np.arange(30.0), "n_paths": n_paths}
    whole = model.simulate(30, 0, **options), model.forecast(30, random_state=0, **options)
    monkeypatch.setattr(simulation, "_BLOCK", 14)
    np.testing.assert_allclose(model.simulate(30, 0, **options), whole[0])
    np.testing.assert_allclose(model.forecast(30, random_state=0, **options), whole[1])


def test_simulate_gives_the_paths_behind_a_forecast():
    paths = MODEL.simulate(5, 3, history=[1.0], n_paths=101)
    frame = MODEL.forecast(5, history=[1.0], n_paths=101, random_state=3)
    np.testing.assert_allclose(frame["median"], np.median(paths, axis=1))
    np.testing.assert_allclose(frame["mean"][1:], paths[1:].mean(axis=1))
    np.testing.assert_allclose(frame["prob_regime_1"][1:], (paths[:-1] > 0).mean(axis=1))


def test_burn_in_is_the_start_of_the_same_path():
    np.testing.assert_array_equal(MODEL.simulate(5, 0), MODEL.simulate(205, 0, burn_in=0)[200:])
    calm = DRIVEN.simulate(3, exog=FUTURE, method="skeleton")
    assert calm.tolist() == pytest.approx(DRIVEN_MEANS)


MONTHS = pd.period_range("2020-01", periods=9, freq="M")
PAST = pd.Series([0.0, 2.0], MONTHS[:2])
WHOLE = pd.concat([FUTURE + 9, FUTURE, FUTURE - 9]).iloc[1:].set_axis(MONTHS[:8])


@pytest.mark.parametrize(
    ("history", "exog"),
    [
        ([2.0], FUTURE.assign(note="text")),
        ([2.0], FUTURE.to_dict("list")),
        ([2.0], FUTURE[["z", "q"]].to_numpy()),
        ([2.0], WHOLE[2:5][::-1]),
        (PAST, FUTURE),
        (PAST, WHOLE[::-1]),
        (PAST.reset_index(drop=True), WHOLE.reset_index(drop=True)),
        (PAST.reset_index(drop=True), FUTURE),
        (PAST.set_axis(["a", "b"]), FUTURE),
    ],
)
def test_future_values_by_name_date_or_position(history, exog):
    assert DRIVEN.forecast(3, history=history, exog=exog)["mean"].tolist() == DRIVEN_MEANS


def test_one_step_takes_one_flat_row():
    for row in ([1.0, -1.0], pd.Series([1.0, -1.0]), WHOLE.iloc[2]):
        assert DRIVEN.forecast(1, history=PAST, exog=row)["mean"].item() == 2


@pytest.mark.parametrize(
    ("exog", "message"),
    [
        (None, r"\['z', 'q'\] at each of the 3 step"),
        (FUTURE[["z"]], r"values of \['q'\]"),
        (FUTURE["q"], r"values of \['z'\]"),
        (FUTURE[:2], "has 2 row"),
        (np.ones((4, 2)), "has 4 row"),
        (np.ones(3), r"shape \(3,\).*\['z', 'q'\]"),
        (WHOLE.drop(MONTHS[3]), "no row for 2020-04"),
        (WHOLE.iloc[[2, 3, 3]], "2020-04 more than once"),
        (WHOLE.mask(WHOLE == 3.0), "at 2020-05 in column 'z'"),
        ({"q": [1, 2, 3], "z": [1]}, "Each entry of exog needs 3"),
    ],
)
def test_a_forecast_that_lacks_future_values_says_which(exog, message):
    with pytest.raises(ValueError, match=message):
        DRIVEN.forecast(3, history=PAST, exog=exog)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"history": None}, "Pass history="),
        ({"history": [1.0]}, "1 value.*2 lag"),
        ({"history": [1.0, np.nan, 2.0]}, "lag 2 is missing"),
        ({"history": np.ones((3, 2))}, "one series"),
        ({"history": [1.0, np.inf]}, "infinity"),
        ({"steps": 0}, "steps must be"),
        ({"steps": 10**7, "n_paths": 1}, "limit of 1e.06"),
        ({"steps": 10**12, "method": "skeleton"}, "limit"),
        ({"n_paths": 10**12}, "limit.*fewer"),
        ({"n_paths": 0}, "n_paths must be"),
        ({"levels": [80]}, "between 0 and 1"),
        ({"method": "mc"}, "'bootstrap', 'gaussian', 'skeleton'"),
        ({"exog": [1, 2, 3]}, "no exogenous variables"),
        ({"random_state": "a"}, "random_state"),
    ],
)
def test_bad_requests(options, message):
    with pytest.raises(ValueError, match=message):
        ThresholdModel([[0.5, 0.1]]).forecast(**{"steps": 3, "history": [1.0, 2.0], **options})


def test_bad_simulations():
    for options, message in [
        ({"n": 10**12}, "limit"),
        ({"n": 5, "n_paths": 10**12}, "limit"),
        ({"n": 5, "burn_in": -1}, "burn_in"),
        ({"n": 5, "history": [np.nan]}, "no observed"),
    ]:
        with pytest.raises(ValueError, match=message):
            MODEL.simulate(**options)
    with pytest.raises(ValueError, match=r"\['z', 'q'\]"):
        DRIVEN.simulate(5)


def test_dates_past_the_end_of_the_calendar():
    history = pd.Series([1.0, 2.0], pd.to_datetime(["2000", "2001"]).as_unit("ns"))
    with pytest.raises(ValueError, match="last date"):
        MODEL.forecast(500, history=history, n_paths=2)


def test_a_gap_that_no_step_reads_is_harmless():
    model, history = ThresholdModel([[0.5, 0, 0, 0.25]]), [1.0, 2.0, np.nan, 4.0]
    assert model.forecast(2, history=history)["mean"].tolist() == [2.25, 1.625]
    with pytest.raises(ValueError, match="lag 2 is missing"):
        model.forecast(3, history=history)


TRAP = ThresholdModel([[0.5], [1.2]], 0.0)


@pytest.mark.parametrize(
    "run",
    [
        lambda: TRAP.forecast(12, history=[1.0], random_state=0),
        lambda: TRAP.forecast(3, history=[1.0], method="skeleton"),
        lambda: TRAP.forecast(5000, history=[1.0], n_paths=20, random_state=0),
        lambda: TRAP.simulate(100, 0),
        lambda: TRAP.simulate(10_000, 0),
        lambda: TRAP.impulse_response(5, history=[1.0], random_state=0),
        lambda: ThresholdModel([[-1.5], [-0.8]], 0.0).forecast(12, history=[1.0]),
        lambda: ThresholdModel([[0.5], [1.2]], 0.0, threshold_column="q").simulate(
            500, 0, exog=np.ones(500)
        ),
    ],
)
def test_explosive_paths_give_one_warning(run):
    with pytest.warns(ThresholdWarning, match="explode") as caught:
        run()
    assert len(caught) == 1
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "model",
    [
        ThresholdModel([[-1.5], [0.5]], 0.0),
        ThresholdModel([[0.5], [1.5], [0.5]], [-3.0, 3.0]),
        ThresholdModel([[0.5], [1.2]], 50.0),
        ThresholdModel([[1.0]], intercept=5.0),
        ThresholdModel([[2.0, -1.0]], intercept=1.0),
        ThresholdModel([[0.5], [0.2]], 0.0, form="difference", threshold_variable="momentum"),
        ThresholdModel([[-1.5], [0.5]], 0.0, sigma=0.0),
        sktar.SETARRegressor(2).fit(np.log10(sktar.datasets.load_lynx())).model_,
    ],
)
def test_stable_and_integrated_models_give_none(model):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert np.isfinite(model.forecast(50, history=[2.0, 2.5], random_state=0)).all(axis=None)
        assert np.isfinite(model.simulate(5000, 0)).all()
