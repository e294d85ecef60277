"""Axes, colours, dates and text shared by all plots."""

import math
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

#: A matplotlib Axes, or an array of them. The package must import without matplotlib.
Axes: TypeAlias = Any
#: The (artist, plain text) pairs of a legend.
Legend: TypeAlias = list[tuple[Any, str]]

#: Okabe and Ito's colours, which readers with any common colour blindness tell apart.
_COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_MARKERS = ("o", "^", "s", "D", "v", "P", "X")
_DASHES = ("-", "--", "-.", ":")
GREY = "#8c8c8c"
#: The style of a reference line.
GUIDE: dict[str, Any] = {"color": "#555555", "linewidth": 0.9, "linestyle": "--", "zorder": 1.5}
#: Marks a vertical line or span of full height, which `legend` clips so that it ends below it.
FULL_HEIGHT: dict[str, Any] = {"label": "_upright"}
#: The style of the vertical line at a threshold.
THRESHOLD = GUIDE | FULL_HEIGHT | {"linestyle": ":"}
#: Keeps dollar signs and backslashes in a user's names from being read as mathematics.
PLAIN_TEXT = {"parse_math": False, "usetex": False}
_LEGEND = {
    "loc": "upper left",
    "fontsize": "small",
    "edgecolor": "none",
    "framealpha": 0.9,
    "borderaxespad": 0.2,
    "columnspacing": 1.2,
    "handlelength": 1.8,
    "handletextpad": 0.5,
}


def color(position: int) -> str:
    """Return the colour of a regime, or of one of several lines."""
    return _COLORS[position % len(_COLORS)]


def line_style(position: int) -> dict[str, Any]:
    """Return the colour and dash pattern of a line; the dashes tell lines apart in print."""
    return {"color": color(position), "linestyle": _DASHES[position % len(_DASHES)]}


def point_style(position: int, n_points: int) -> dict[str, Any]:
    """Return a colour and its marker, sized for a plot with `n_points` points in total."""
    return {
        "color": color(position),
        "marker": _MARKERS[position % len(_MARKERS)],
        "markersize": float(np.clip(60 / math.sqrt(n_points), 1.8, 4.5)),
        "markeredgewidth": 0.0,
        "linestyle": "none",
        "rasterized": n_points > 5000,
    }


def panels(
    ax: Axes, count: int, size: tuple[float, float], columns: int = 3, **options: Any
) -> Axes:
    """Return a flat array of `count` axes: `ax` if given, or new ones of `size` inches each."""
    try:
        import matplotlib.axes
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib, which is not installed. Run `pip install matplotlib`, or "
            "install sktar with its 'plot' extra."
        ) from error
    if ax is not None:
        given = np.ravel(np.array(ax, dtype=object))
        if not all(isinstance(item, matplotlib.axes.Axes) for item in given):
            raise TypeError(
                f"ax must be matplotlib Axes or None; got {ax!r}. Pass other options by keyword."
            )
        if len(given) != count:
            raise ValueError(
                f"This plot has {count} panel(s), but ax holds {len(given)}. Pass one Axes for "
                "each, or None for a new figure."
            )
        return given
    # Imported late, so that a server that passes its own axes never loads pyplot.
    import matplotlib.pyplot as plt

    rows = math.ceil(count / columns)
    columns = math.ceil(count / rows)
    figure = plt.figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False, **options).ravel()
    for spare in grid[count:]:
        spare.remove()
    for panel in grid[:count]:
        panel.spines[["top", "right"]].set_visible(False)
    return grid[:count]


def panel(ax: Axes, size: tuple[float, float] = (8.0, 3.8)) -> Axes:
    """Return the user's axes, or those of a new figure."""
    return panels(ax, 1, size)[0]


def label(ax: Axes, x: str | None = None, y: str | None = None, title: str | None = None) -> None:
    """Label axes with plain text."""
    for setter, text in ((ax.set_xlabel, x), (ax.set_ylabel, y), (ax.set_title, title)):
        if text is not None:
            setter(text, **PLAIN_TEXT)


def note(ax: Axes, text: str) -> None:
    """Write a message in the middle of empty axes."""
    ax.text(0.5, 0.5, text, ha="center", va="center", transform=ax.transAxes)


def legend(ax: Axes, entries: Legend) -> None:
    """Add a legend of (artist, plain text) pairs, and make room for it above the data.

    The legend is inside the axes, so that it works in any layout and leaves the title free.
    """
    from matplotlib.transforms import Bbox, TransformedBbox

    if not entries:
        return
    artists, texts = zip(*entries, strict=True)
    width, height = ax.bbox.size / ax.figure.dpi
    # In the small font a character takes about 0.062 inches, a key 0.45 and a line 0.18.
    widths = np.array([0.062 * len(text) + 0.45 for text in texts])
    for lines in range(1, len(texts) + 1):
        columns = math.ceil(len(texts) / lines)
        if sum(part.max() for part in np.array_split(widths, columns)) <= 1.05 * width:
            break
    made = ax.legend(artists, ["."] * len(texts), ncols=columns, **_LEGEND)
    # Set afterwards, since matplotlib would leave out a label that starts with an underscore.
    for item, text in zip(made.get_texts(), texts, strict=True):
        item.set(text=text, **PLAIN_TEXT)
    for handle in made.legend_handles:
        if hasattr(handle, "set_markersize"):
            handle.set_markersize(4.5)
    if ax.get_autoscaley_on():
        share = min(0.4, (0.18 * lines + 0.05) / height)
        scale = ax.yaxis.get_transform()
        low, high = scale.transform(np.array(ax.get_ylim()))
        top = scale.inverted().transform(np.array([low + (high - low) / (1 - share)]))[0]
        ax.set_ylim(top=top, auto=None)
        below_legend = TransformedBbox(Bbox.from_bounds(0, 0, 1, 1 - share), ax.transAxes)
        for artist in [*ax.lines, *ax.patches]:
            if artist.get_label() == FULL_HEIGHT["label"]:
                artist.set_clip_box(below_legend)


def times(index: pd.Index) -> np.ndarray:
    """Convert an index of dates, periods or numbers to an array that matplotlib can plot."""
    if isinstance(index, pd.PeriodIndex):
        return index.asfreq("s", how="start").asi8.astype("datetime64[s]")
    if isinstance(index, pd.DatetimeIndex) and index.tz is not None:
        return index.tz_convert(None).to_numpy()
    return index.to_numpy()


def time_axis(ax: Axes, index: pd.Index) -> None:
    """Set the ticks and the label of the horizontal axis for an index, in its time zone."""
    from matplotlib import dates, ticker

    if isinstance(index, (pd.DatetimeIndex, pd.PeriodIndex)):
        zone = getattr(index, "tz", None)
        locator = dates.AutoDateLocator(zone, minticks=4, maxticks=9)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, zone))
    else:
        ax.xaxis.set_major_locator(ticker.MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
        ax.xaxis.set_major_formatter(ticker.ScalarFormatter(useOffset=False))
    label(ax, x="" if index.name is None else str(index.name))
