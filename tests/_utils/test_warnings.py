"""Every warning has a class to filter it by and a code, and keeps both when it is passed on."""

import ast
import pickle
import re
import warnings

import numpy as np
import pandas as pd
import pytest

import sktar
from sktar import SETARRegressor, ThresholdWarning
from sktar._utils.warnings import TEST_THRESHOLD_ON_EDGE, emit_warning, merge_warnings
from sktar.model_selection import backtest, fit_many
from tests.support import ROOT

LYNX = np.log10(sktar.datasets.load_lynx()).to_numpy()
NOISE = np.random.default_rng(0).standard_normal(200)


def fit_to_a_threshold_outside_the_trimmed_range():
    x = np.linspace(0, 1, 200)
    sktar.ThresholdRegressor(0, trim=0.2).fit(x[:, None], 50.0 * (x > 0.17) + NOISE)


def fit_to_reordered_labels():
    X, y = pd.DataFrame({"x": NOISE}), pd.Series(NOISE**2)
    sktar.ThresholdRegressor("x").fit(X, y[::-1])


CALLS = {
    (sktar.TrimmingWarning, "threshold_on_edge"): fit_to_a_threshold_outside_the_trimmed_range,
    (sktar.DataWarning, "labels_reordered"): fit_to_reordered_labels,
    (sktar.FewerRegimesWarning, "thresholds_dropped"): lambda: SETARRegressor(
        2, thresholds=10.0
    ).fit(LYNX),
    (sktar.MisspecificationWarning, "trend_or_unit_root"): lambda: SETARRegressor(1).fit(
        (1 + NOISE).cumsum()
    ),
    (sktar.UnusedParameterWarning, "unused_parameter"): lambda: sktar.ThresholdForecaster(
        horizon=3
    ).fit(LYNX),
    (sktar.InferenceWarning, "narrow_intervals"): lambda: (
        sktar.SmoothTransitionRegressor(2).fit(LYNX).coef_table()
    ),
    (sktar.ForecastWarning, "explosive_paths"): lambda: sktar.ThresholdModel(
        [[1.5], [1.5]], thresholds=0.0
    ).simulate(200, random_state=0),
    (sktar.FailedSeriesWarning, "failed_series"): lambda: fit_many(
        SETARRegressor(2), {"long": LYNX, "short": LYNX[:3]}
    ),
}
CLASSES = [category for category, _ in CALLS]


def caught(call, ignore=None):
    with warnings.catch_warnings(record=True) as found:
        warnings.simplefilter("always")
        if ignore is not None:
            warnings.simplefilter("ignore", ignore)
        call()
    return [each.message for each in found if isinstance(each.message, ThresholdWarning)]


def kinds(notes):
    return [(type(note), note.code) for note in notes]


def test_every_class_is_public_and_has_a_call():
    assert set(CLASSES) == set(ThresholdWarning.__subclasses__())
    assert {category.__name__ for category in CLASSES} <= set(sktar.__all__)


@pytest.mark.parametrize(("category", "code"), CALLS)
def test_a_class_can_be_filtered_alone_or_with_all(category, code):
    call = CALLS[category, code]
    every = kinds(caught(call))
    assert (category, code) in every
    assert kinds(caught(call, category)) == [kind for kind in every if kind[0] is not category]
    assert not caught(call, ThresholdWarning)


@pytest.mark.parametrize("category", [ThresholdWarning, *CLASSES])
def test_pickling_keeps_class_code_and_message(category):
    note = pickle.loads(pickle.dumps(category("Take care.", code="some_code")))
    assert (type(note), note.code, str(note)) == (category, "some_code", "Take care.")
    assert str(pickle.loads(pickle.dumps(category("Take care.")))) == "Take care."


def test_raising_a_shared_warning_leaves_it_untouched():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(sktar.TrimmingWarning):
            emit_warning(TEST_THRESHOLD_ON_EDGE)
    assert TEST_THRESHOLD_ON_EDGE.__traceback__ is None


def test_warnings_are_alike_by_code_and_not_by_text():
    notes = [ThresholdWarning(text, code=code) for text, code in ["xa", "ya", "xb"]]
    assert str(merge_warnings("Three", notes)) == "Three: x x"


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_a_backtest_keeps_the_class_and_code_that_its_warnings_share(n_jobs):
    model = SETARRegressor(1, thresholds=1e6)
    notes = caught(lambda: backtest(model, NOISE, initial=195, refit=True, n_jobs=n_jobs))
    assert kinds(notes) == [(sktar.FewerRegimesWarning, "thresholds_dropped")]


def test_a_backtest_quotes_each_code_once():
    model = SETARRegressor(1, thresholds=1e6)
    notes = caught(lambda: backtest(model, (1 + NOISE).cumsum(), initial=195, refit=True))
    assert kinds(notes) == [(ThresholdWarning, "several_kinds")]
    assert str(notes[0]).count("instead of 2") == str(notes[0]).count("near unit root") == 1


def test_a_forecaster_of_many_series_keeps_class_and_code():
    frame = pd.DataFrame({"a": NOISE[:30], "b": NOISE[30:60]})
    (note,) = caught(lambda: sktar.ThresholdForecaster(season_length=28).fit(frame))
    assert kinds([note]) == [(sktar.UnusedParameterWarning, "season_left_out")]
    assert str(note).startswith("2 series gave warnings, the first 'a'")


def test_fit_many_keeps_the_messages_as_text():
    model = SETARRegressor(2, thresholds=10.0)
    (note,) = caught(lambda: model.fit(LYNX))
    assert fit_many(model, {"a": LYNX, "b": LYNX})["warning"].tolist() == [str(note)] * 2


def test_every_warning_in_the_source_has_a_subclass_and_a_code():
    names = {category.__name__ for category in CLASSES}
    owners = {}
    for path in ROOT.glob("sktar/**/*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            called = getattr(node.func, "id", None) if isinstance(node, ast.Call) else None
            where = f"{path.name}:{getattr(node, 'lineno', 0)}"
            assert called != "ThresholdWarning", where
            if called == "emit_warning":
                assert not isinstance(node.args[0], ast.Constant | ast.JoinedStr), where
            if called == "warn":
                assert len(node.args) == 3, where
                name, code = ast.unparse(node.args[0]), node.args[1]
            elif called in names:
                assert [keyword.arg for keyword in node.keywords] == ["code"], where
                name, code = called, node.keywords[0].value
            else:
                continue
            assert name in names, where
            assert re.fullmatch(r"[a-z]+(_[a-z]+)*", code.value), where
            assert owners.setdefault(code.value, name) == name, where
    assert set(owners.values()) == names
