"""Estimates on real data, against R's tsDyn and the published papers."""

import numpy as np
import pandas as pd
import pytest

import sktar
from sktar import SETARRegressor, ThresholdRegressor
from tests.support import r_reference, read_data, shared_path

SERIES = ["lynx", "sunspots", "iip"]


@pytest.mark.parametrize("name", SERIES)
def test_two_regimes_equal_tsdyn(name):
    y, expected = r_reference(name)
    model = SETARRegressor(expected["order"], delay=expected["delay"]).fit(y)
    assert model.thresholds_ == pytest.approx([expected["threshold"]], rel=1e-11)
    assert model.rss_ == pytest.approx(expected["rss"], rel=1e-11)
    coef = np.column_stack([model.intercept_, model.coef_]).ravel()
    assert coef == pytest.approx(expected["coef"], rel=1e-9)


@pytest.mark.parametrize("name", SERIES)
def test_three_regimes_equal_tsdyn(name):
    y, expected = r_reference(name)
    model = SETARRegressor(expected["order"], delay=expected["delay"], n_regimes=3).fit(y)
    assert model.thresholds_ == pytest.approx(expected["three_thresholds"], rel=1e-11)
    assert model.rss_ == pytest.approx(expected["three_rss"], rel=1e-11)


def test_hansen_unemployment_model():
    rate = read_data("unemp_hansen1997")["rate"]
    model = SETARRegressor(12, delay=12, form="difference", threshold_variable="change").fit(rate)
    assert model.thresholds_ == pytest.approx([0.302040], abs=5e-7)
    assert model.regime_counts_.tolist() == [314, 124]
    assert model.rss_ == pytest.approx(11.73065, abs=5e-6)


@pytest.mark.parametrize(
    ("trim", "column"), [(15, "sse_recomputed_min15rows"), (0.15, "sse_recomputed_trim15pct")]
)
def test_hansen_table_4(trim, column):
    rate = read_data("unemp_hansen1997")["rate"]
    for _, row in pd.read_csv(shared_path("reference/hansen1997_table4.csv")).iterrows():
        kind = "momentum" if row["threshold_variable"] == "dy[t-d]" else "change"
        model = SETARRegressor(
            12, delay=row["d"], trim=trim, form="difference", threshold_variable=kind
        ).fit(rate)
        assert model.rss_ == pytest.approx(row[column], abs=5e-5)
        if trim == 15:
            assert round(model.rss_, 1) == row["sse_printed"]


def test_growth_regression():
    data = read_data("durlauf_johnson")
    regressors = [name for name in data if name.startswith("Log")]
    model = ThresholdRegressor("GDP1960", regressors=regressors, trim=7)
    model.fit(data[[*regressors, "GDP1960"]], data["GDPGwth"])
    assert (model.threshold_column_, model.thresholds_.tolist()) == ("GDP1960", [863])
    assert model.regime_counts_.tolist() == [18, 78]
    assert model.rss_ == pytest.approx(8.024881, abs=5e-7)


def test_lynx_aic_with_a_variance_per_regime():
    model = SETARRegressor((3, 2), delay=2, thresholds=3.264, variance="regime")
    assert model.fit(np.log10(sktar.datasets.load_lynx())).aic_ == pytest.approx(-353.05, abs=5e-3)
