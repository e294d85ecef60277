"""Format a tree's splits and equations with the user's column names, categories and dates."""

import numpy as np
import pandas as pd

from sktar._families.forest.table import TreeLayout
from sktar._families.forest.tree import Tree
from sktar._utils.formatting import format_distinct, format_value


def conditions(tree: Tree, layout: TreeLayout) -> list[str]:
    """Return the condition that leads to each node from its parent; the root has none."""
    texts = [""] * len(tree.left)
    for column in np.unique(tree.column[tree.left >= 0]).tolist():
        nodes = np.flatnonzero(tree.column == column)
        sides = _sides(layout, column, tree.threshold[nodes])
        for child, pair in zip(tree.left[nodes].tolist(), sides, strict=True):
            texts[child : child + 2] = pair
    return texts


def _sides(layout: TreeLayout, column: int, thresholds: np.ndarray) -> list[tuple[str, str]]:
    """Write the conditions, such as x <= 2 and x > 2, of each split on one column."""
    encoding = layout.encoding
    source = encoding.source(column)
    name = layout.names[source]
    if source != column:
        levels = next(each.levels for each in encoding.categories if each.column == source)
        level = levels[encoding.dummies()[source].index(column)]
        return [(f"{name} != {level}", f"{name} == {level}")] * len(thresholds)
    values = format_distinct(encoding.labels(column, thresholds))
    return [(f"{name} <= {value}", f"{name} > {value}") for value in values]


def node_frame(tree: Tree, layout: TreeLayout) -> pd.DataFrame:
    """Return a frame with each node's depth, parent, split, size and any equations."""
    split = tree.left >= 0
    parent = np.append(-1, np.flatnonzero(split).repeat(2))
    depth = np.zeros(len(parent), np.int64)
    for node in range(1, len(parent)):
        depth[node] = depth[parent[node]] + 1
    columns = {
        "depth": depth,
        "parent": parent,
        "condition": conditions(tree, layout),
        "n_obs": tree.counts,
        "column": [layout.names[j] if j >= 0 else None for j in tree.column.tolist()],
        "threshold": np.where(split, tree.threshold, np.nan),
        "left": tree.left,
        "right": np.where(split, tree.left + 1, -1),
        "equations": ["\n".join(lines) for lines in equations(tree, layout)],
    }
    return pd.DataFrame(columns).rename_axis("node")


def leaf_frame(tree: Tree, layout: TreeLayout) -> pd.DataFrame:
    """Return a frame with each leaf's rule, size, prediction limits and coefficients."""
    rules = conditions(tree, layout)
    for node in np.flatnonzero(tree.left >= 0)[1:].tolist():
        for child in (tree.left[node], tree.left[node] + 1):
            rules[child] = f"{rules[node]} and {rules[child]}"
    leaves = np.flatnonzero(tree.left < 0)
    index = pd.Index(leaves, name="leaf")
    if not layout.y_is_1d:
        index = pd.MultiIndex.from_product([leaves, layout.responses], names=["leaf", "response"])
    names = ["lower", "upper", "intercept", *(layout.names[j] for j in layout.regressors)]
    values = np.hstack([tree.limits, tree.coef]).transpose(0, 2, 1).reshape(len(index), -1)
    frame = pd.DataFrame(values, index, names)
    nodes = leaves.repeat(len(layout.responses))
    frame.insert(0, "n_obs", tree.counts[nodes], allow_duplicates=True)
    frame.insert(0, "rule", [rules[node] or "all rows" for node in nodes], allow_duplicates=True)
    return frame


def outline(tree: Tree, layout: TreeLayout) -> str:
    """Format the splits as an indented outline, with each leaf's equations under it."""
    texts = conditions(tree, layout)
    written = equations(tree, layout)
    lines = []
    waiting = [(0, 0)]
    while waiting:
        node, depth = waiting.pop()
        indent = "    " * max(depth - 1, 0)
        if tree.left[node] < 0:
            count = f"n = {tree.counts[node]:.0f}"
            lines.append(f"{indent}{texts[node] or 'all rows'}: leaf {node}, {count}")
            lines += [f"{indent}    {equation}" for equation in written[node]]
        else:
            lines += [indent + texts[node]] if node else []
            waiting += [(tree.left[node] + 1, depth + 1), (tree.left[node], depth + 1)]
    return "\n".join(lines)


def equations(tree: Tree, layout: TreeLayout) -> list[list[str]]:
    """Format each node's equations, one per response; the list is empty unless it is a leaf."""
    written: list[list[str]] = [[] for _ in tree.left]
    for node, coef in zip(np.flatnonzero(tree.left < 0), tree.coef, strict=True):
        for response, (intercept, *slopes) in zip(layout.responses, coef.T.tolist(), strict=True):
            terms = [
                f"{'-' if slope < 0 else '+'} {format_value(abs(slope))} {layout.names[column]}"
                for slope, column in zip(slopes, layout.regressors, strict=True)
                if slope
            ]
            written[node].append(" ".join([response, "=", format_value(intercept), *terms]))
    return written
