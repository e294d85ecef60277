"""The panel threshold regression against explicit dummies, and against Hansen's firms."""

import json

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from sktar import PanelThresholdRegressor
from sktar._families.panel.effects import FixedEffects
from sktar._families.panel.sweep import FactoredResiduals, sweep_gains
from sktar.inference import linearity_test
from sktar.model_selection import backtest
from tests.naive import panel as naive
from tests.panel_data import investment, make_panel
from tests.strategies import generators, tables
from tests.support import read_data, shared_path


@st.composite
def layouts(draw, largest=8):
    """Shuffled entities and periods: balanced, with holes, or in two sets that share no period."""
    rng = draw(generators)
    shape = draw(st.integers(5, largest)), draw(st.integers(5, largest))
    entities, periods = np.divmod(rng.permutation(shape[0] * shape[1]), shape[1])
    kind = draw(st.sampled_from(["balanced", "holes", "apart"]))
    periods += shape[1] * (entities < 2) * (kind == "apart")
    kept = rng.random(len(entities)) < (0.8 if kind == "holes" else 1.0)
    return [np.unique(each[kept], return_inverse=True)[1] for each in (entities, periods)]


@given(layouts(), st.booleans(), st.integers(1, 3), generators)
def test_the_sweep_equals_its_twin(layout, two_way, p, rng):
    factors = layout[: 1 + two_way]
    effects = FixedEffects(*factors)
    n = len(layout[0])
    switching, shared, responses = (rng.standard_normal((n, width)) for width in (p, 2, 3))
    others = np.hstack([naive.dummies(*factors), shared])
    assert effects.rank == np.linalg.matrix_rank(naive.dummies(*factors))
    basis = np.ascontiguousarray(np.linalg.qr(effects.within(shared)).Q)
    rows = rng.permutation(n)
    counts = np.arange(1, n + 1, 2)
    gains = np.empty((len(counts), 3))
    best = np.zeros(3)
    fixed = (
        effects.groups,
        effects.inverse_sizes,
        effects.levels,
        effects.level_basis,
        effects.group_basis,
    )
    residuals = FactoredResiduals.plain(naive.residuals(others, responses))
    sweep_gains(rows, counts, switching, basis, *fixed, *residuals, gains, best)
    expected = naive.gains(rows, counts, switching, others, responses)
    np.testing.assert_allclose(gains, expected, atol=1e-7)
    np.testing.assert_array_equal(best, gains.max(axis=0))


@pytest.mark.parametrize("n_regimes", [2, 3])
@given(data=st.data(), two_way=st.booleans(), intercepts=st.booleans(), rng=generators)
def test_the_fit_equals_brute_force(n_regimes, data, two_way, intercepts, rng):
    entities, periods = data.draw(layouts(8 if n_regimes == 2 else 7))
    n = len(entities)
    table = data.draw(tables(n, 3))
    p = data.draw(st.integers(1, 2))
    q = rng.standard_normal(n).round(data.draw(st.sampled_from([1, 6])))
    y = rng.standard_normal(n) + entities + (q > 0) * table[:, 0] / table[:, 0].std()
    model = PanelThresholdRegressor(
        3,
        regressors=[0, 1, 2],
        switching=["x0", "x1"][:p] + ["intercept"] * intercepts,
        entity=4,
        time=5,
        time_effects=two_way,
        n_regimes=n_regimes,
        trim=6,
    )
    X = np.column_stack([table, q, entities, periods])
    switching = np.hstack([table[:, :p], np.ones((n, int(intercepts)))])
    dummies = naive.dummies(*[entities, periods][: 1 + two_way])
    spent = np.linalg.matrix_rank(dummies) + 3 + (n_regimes - 1) * switching.shape[1]
    expected = naive.profile(switching, np.hstack([table[:, p:], dummies]), q, y, n_regimes, 6)
    assume(spent < n and expected)
    model.fit(X, y)
    assert model.rss_ == pytest.approx(min(expected.values()), rel=1e-6)
    assert model.rss_ == pytest.approx(expected[tuple(model.thresholds_)], rel=1e-6)
    np.testing.assert_allclose(y - model.predict(X), model.residuals_, atol=1e-5)
    if n_regimes == 2:
        profile = model.profile_
        assert profile["threshold"].tolist() == [threshold for (threshold,) in expected]
        rises = (profile["objective"] - profile["objective"].min()) / n
        np.testing.assert_allclose(model.rss_ * np.exp(rises), list(expected.values()), rtol=1e-6)


@pytest.mark.parametrize("intercepts", [False, True])
@pytest.mark.parametrize("column", ["x", "z"])
def test_an_outlier_of_a_million_deviations_agrees_with_brute_force(column, intercepts):
    X, y = make_panel(12, 5)
    X.loc[X["q"].abs().idxmin(), column] = 1e6
    terms = ["x", "z"] + ["intercept"] * intercepts
    model = PanelThresholdRegressor("q", regressors=["x", "z"], switching=terms, entity="firm")
    profile = model.set_params(trim=8).fit(X, y).profile_
    switching = X.assign(intercept=1.0)[terms].to_numpy()
    rest = naive.dummies(X["firm"].to_numpy()), X["q"].to_numpy(), y.to_numpy()
    expected = naive.profile(switching, *rest, 2, 8)
    rises = (profile["objective"] - profile["objective"].min()) / len(y)
    np.testing.assert_allclose(model.rss_ * np.exp(rises), list(expected.values()), rtol=1e-6)


def test_thresholds_found_one_at_a_time_cannot_be_improved_alone():
    X, y = make_panel(40, 5, present=0.9)
    options = {"regressors": ["x", "z"], "switching": "x", "entity": "firm", "trim": 10}
    model = PanelThresholdRegressor("q", n_regimes=5, **options).fit(X, y)
    for j in range(4):
        curve = model.profile_.query(f"split == {j}")
        assert curve.loc[curve["objective"].idxmin(), "threshold"] == model.thresholds_[j]
        moved = model.thresholds_.copy()
        moved[j] = curve["threshold"].iloc[0]
        other = PanelThresholdRegressor("q", thresholds=moved, **options).fit(X, y)
        assert other.aic_ == pytest.approx(curve["objective"].iloc[0])


@pytest.mark.parametrize("case", ["exact", "exact_year_effects", "exact_unbalanced"])
def test_hansens_firms(case):
    reference = json.loads(shared_path("reference/panel_kink_ecm.json").read_text())["panel"][case]
    X, y = investment(read_data("invest_hansen1999"))
    if case == "exact_unbalanced":
        kept = (7 * X.index.get_level_values(0) + 3 * X.index.get_level_values(1)) % 10 != 0
        X, y = X[kept], y[kept]
    model = PanelThresholdRegressor("D", switching="CF", trim=0.01, time_effects="year" in case)
    for count, splits, name in (
        (2, ["single"], "table_single"),
        (3, ["first_refined", "second"], "table_double"),
    ):
        model.set_params(n_regimes=count).fit(X, y)
        table = reference[name]
        assert model.thresholds_.tolist() == [reference[split]["threshold"] for split in splits]
        assert model.rss_ == pytest.approx(table["ssr"], rel=1e-9)
        assert model.regime_counts_.tolist() == table["regime_rows"]
        assert model.statistics_["df_residual"] == table["df"]
        lines = [(0, term) for term in X.columns[:-1]] + [(j, "CF") for j in range(count)]
        for robust, errors in ((None, "se_cluster"), (False, "se"), (True, "se_white")):
            found = model.coef_table(robust=robust).loc[lines]
            np.testing.assert_allclose(found["coef"], table["coef"], rtol=1e-7)
            np.testing.assert_allclose(found["std_error"], table[errors], rtol=1e-7)
        for j, split in enumerate(splits):
            interval = model.threshold_interval(robust=False, split=j)
            assert list(interval) == reference[split]["interval"]
            assert len(interval.intervals) == reference[split]["pieces"]
        test = linearity_test(model, null_regimes=count - 1, n_boot=1)
        assert test.statistic == pytest.approx(reference[splits[-1]]["F"], rel=1e-8)


def test_hansens_bootstrap_rejects_on_his_firms_and_the_wild_one_does_not():
    model = PanelThresholdRegressor("D", switching="CF", trim=0.01)
    model.fit(*investment(read_data("invest_hansen1999")))
    assert linearity_test(model, bootstrap="residual", random_state=0).pvalue < 0.01
    assert 0.06 < linearity_test(model, random_state=0).pvalue < 0.2


def test_a_backtest_does_not_take_a_panel_for_one_series():
    X, y = (part.reset_index(drop=True) for part in make_panel())
    model = PanelThresholdRegressor("q", entity="firm", time="year")
    with pytest.raises(ValueError, match=r"several entities.*cross_val_score"):
        backtest(model, y, exog=X, initial=len(y) - 5)
