from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from sktar import Summary
from sktar._utils.formatting import format_distinct, format_value

TABLE = pd.DataFrame(
    {"rule": ["low", "higher"], "share": ["5.0%", "95.0%"], "value": [1 / 3, np.nan]},
    pd.Index(["a", "b"], name="row"),
)
HOSTILE = r"<b>x</b> a_b & 5% $1 #{~^}\end"


def test_text_aligns_words_left_and_numbers_right():
    summary = Summary("Title", ["One.\nTwo.", TABLE])
    assert repr(summary).split("\n") == [
        *["Title", "=====", "", "One.", "Two.", ""],
        "row  rule    share    value",
        "a    low      5.0%  0.33333",
        "b    higher  95.0%      NaN",
    ]
    assert r"\begin{tabular}{llrr}" in summary.to_latex()


def test_long_paragraphs_wrap_and_can_still_be_searched():
    summary = Summary("Title", ["word " * 40])
    assert max(map(len, summary.to_text().split("\n"))) <= 88
    assert "word " * 30 in summary
    assert "other" not in summary


def test_each_level_of_an_index_is_a_column():
    frame = TABLE.set_index("rule", append=True)
    assert Summary("T", [frame]).to_text() == Summary("T", [TABLE]).to_text()


def hostile():
    return Summary(HOSTILE, [HOSTILE, pd.DataFrame({HOSTILE: [HOSTILE]}, [HOSTILE])])


def test_names_stay_text_in_html():
    root = ElementTree.fromstring(hostile()._repr_html_())
    assert {node.tag for node in root.iter()} == {"div", "h4", "p", "table", "tr", "th", "td"}
    assert [node.text for node in root.iter()].count(HOSTILE) == 5


def test_names_stay_text_in_latex():
    escaped = (
        r"\textless{}b\textgreater{}x\textless{}/b\textgreater{} a\_b \& 5\% \$1 "
        r"\#\{\textasciitilde{}\textasciicircum{}\}\textbackslash{}end"
    )
    assert hostile().to_latex().count(escaped) == 5


@pytest.mark.parametrize(
    ("value", "text"), [(-0.0, "0"), (np.float32(2.5), "2.5"), (1234567, "1234567"), (None, "None")]
)
def test_format_value(value, text):
    assert format_value(value) == text


def test_close_numbers_get_the_digits_that_tell_them_apart():
    assert format_distinct([np.pi, np.pi, 4.0]) == ["3.1416", "3.1416", "4"]
    assert format_distinct([1e8 + 0.21, 1e8 + 0.34]) == ["100000000.2", "100000000.3"]
