import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sktar import make_lags
from tests.cases.subjects import SERIES, dated


@given(st.integers(1, 20))
def test_columns_are_shifts(n_lags):
    X, y = make_lags(dated(), n_lags)
    shifts = pd.DataFrame({f"lag_{k}": dated().shift(k) for k in range(1, n_lags + 1)})
    pd.testing.assert_frame_equal(X, shifts[n_lags:])
    pd.testing.assert_series_equal(y, dated()[n_lags:])
    np.testing.assert_array_equal(make_lags(SERIES, n_lags)[0], X)


def test_several_series():
    frame = pd.DataFrame({"a": [np.nan, 1, 2, 3], "b": [0, 10, 20, 30]})
    X, y = make_lags(frame, 2)
    assert X.loc[3].to_dict() == {"a_lag_1": 2, "b_lag_1": 20, "a_lag_2": 1, "b_lag_2": 10}
    assert y.to_dict("index") == {3: {"a": 3, "b": 30}}


def test_an_array_of_exog_follows_the_series_as_it_was_given():
    X, y = make_lags(dated()[::-1], 1, exog=SERIES[::-1])
    np.testing.assert_array_equal(X["exog"], y)


def test_masked_values_are_missing():
    X, y = make_lags(np.ma.masked_equal([1, 2, -9, 4], -9), 1)
    np.testing.assert_array_equal(np.c_[X, y], [[1, 2], [2, np.nan], [np.nan, 4]])


@pytest.mark.parametrize(
    ("series", "n_lags", "exog", "message"),
    [
        (SERIES, 0, None, "n_lags must be an integer of at least 1"),
        (np.zeros((3, 3, 3)), 1, None, "must be one series"),
        (np.zeros(10**6), 10**4, None, "lags of .* past the limit"),
        (dated(), 1, dated().rename("lag_1"), "are not unique"),
        (dated(), 1, dated() * np.nan, "no complete row"),
        (dated(), 1, dated().tz_localize("UTC"), "no label in common"),
        (SERIES, 1, 3.0, "must be a series or a table"),
        (["1,234.5", "2"], 1, None, "thousands=','"),
        (["2020-01-01", "2"], 1, None, "index_col=0"),
    ],
)
def test_bad_input(series, n_lags, exog, message):
    with pytest.raises(ValueError, match=message):
        make_lags(series, n_lags, exog=exog)
