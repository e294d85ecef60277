"""The diagram of a tree."""

import textwrap
from typing import Any

import pandas as pd
from sklearn.utils.validation import check_is_fitted

from sktar._utils.validation import check_int
from sktar.plotting._canvas import GREY, PLAIN_TEXT, Axes, color, panel

_MAX_BRANCHES = 64
#: The maximum number of equations shown for a leaf, and of characters in each.
_MAX_LINES = 3
_MAX_CHARACTERS = 80
#: The width of a character and the height of a line in the small font, in inches.
_CHARACTER = 0.07
_LINE = 0.16
_TEXT = {"textcoords": "offset points", "fontsize": "small", **PLAIN_TEXT}


def plot_tree(tree: Any, ax: Axes = None, *, max_depth: int = 4) -> Axes:
    """Draw a tree from left to right, with a condition on each branch and the leaves' equations.

    Long equations are truncated; ``tree.to_frame()`` has them in full.

    Parameters
    ----------
    tree : ThresholdTreeRegressor
        A fitted tree, such as one of a forest's ``estimators_``.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on. None creates a new figure, sized for the text.
    max_depth : int, default=4
        The number of levels to draw. A deeper branch is labelled with its number of leaves.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.

    Examples
    --------
    >>> import numpy as np, sktar
    >>> X, y = sktar.make_lags(np.log10(sktar.datasets.load_lynx()), 2)
    >>> ax = sktar.plotting.plot_tree(sktar.ThresholdTreeRegressor().fit(X, y))
    """
    if not hasattr(type(tree), "nodes_"):
        raise TypeError(
            f"plot_tree takes a fitted ThresholdTreeRegressor; got a {type(tree).__name__}. Pass "
            "one of a forest's estimators_, or pipeline[-1] for the end of a Pipeline."
        )
    check_is_fitted(tree)
    nodes = tree.nodes_
    shown = nodes[nodes["depth"] <= check_int("max_depth", max_depth, 0)]
    ends = _ends(nodes, max_depth)
    if len(ends) > _MAX_BRANCHES:
        raise ValueError(
            f"At max_depth={max_depth} the tree has {len(ends)} branches, but at most "
            f"{_MAX_BRANCHES} fit in one plot. Lower max_depth, or use tree.to_text()."
        )
    heights = {node: float(-place) for place, node in enumerate(ends)}
    for node in shown.index.difference(list(ends))[::-1]:
        heights[node] = (heights[shown.at[node, "left"]] + heights[shown.at[node, "right"]]) / 2

    step = _CHARACTER * shown["condition"].str.len().max() + 0.25
    lines = [text.split("\n") for text in ends.values()]
    width = step * shown["depth"].max() + _CHARACTER * max(len(x) for each in lines for x in each)
    pitch = _LINE * (max(map(len, lines)) + 1)
    ax = panel(ax, (width + 0.5, pitch * len(ends) + 0.3))
    for node, row in shown.iloc[1:].iterrows():
        start = step * (row["depth"] - 1)
        height = heights[node]
        path = ([start, start, start + step], [heights[row["parent"]], height, height])
        ax.plot(*path, color=GREY, linewidth=1)
        ax.annotate(row["condition"], (start, height), (4, 2), va="bottom", **_TEXT)
    for node, text in ends.items():
        point = (step * shown.at[node, "depth"], heights[node])
        ax.plot(*point, "o" if shown.at[node, "left"] < 0 else ">", color=color(0), markersize=5)
        ax.annotate(text, point, (7, 0), va="center", **_TEXT)
    ax.set(xlim=(-0.1, width + 0.2), ylim=(0.5 - len(ends), 0.5))
    ax.set_axis_off()
    return ax


def _ends(nodes: pd.DataFrame, max_depth: int) -> dict[int, str]:
    """Return the text at the end of each branch, from top to bottom."""
    n_leaves = (nodes["left"] < 0).to_numpy(dtype=int, copy=True)
    for node, parent in nodes["parent"].iloc[:0:-1].items():
        n_leaves[parent] += n_leaves[node]
    ends = {}
    waiting = [0]
    while waiting:
        node = waiting.pop()
        row = nodes.loc[node]
        if row["left"] < 0:
            lines = row["equations"].split("\n")
            short = [textwrap.shorten(x, _MAX_CHARACTERS, placeholder=" …") for x in lines]
            head = f"leaf {node}, n = {row['n_obs']:.0f}"
            if len(lines) > _MAX_LINES:
                head += f" ({_MAX_LINES} of {len(lines)} equations)"
            ends[node] = "\n".join([head, *short[:_MAX_LINES]])
        elif row["depth"] == max_depth:
            ends[node] = f"{n_leaves[node]} leaves, n = {row['n_obs']:.0f}"
        else:
            waiting += [row["right"], row["left"]]
    return ends
