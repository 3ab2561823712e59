"""What all plots share: colours, axes, ticks, and labels that stay text."""

import math
import re
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from bayesrel.display import printable
from bayesrel.errors import DataError
from bayesrel.laws.maths import Array

# Okabe and Ito's colours. Markers or dashes differ too, for print in grey.
COLOURS = BLUE, RED, GREEN, PINK, ORANGE, SKY = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
)
INK, GREY = "#222222", "#777777"
MARKERS = "os^DvP"
LONGEST_LABEL = 40

Panels = Axes | Sequence[Axes] | Array | Figure | None
Kind = TypeVar("Kind")


def text(label: object, longest: int = LONGEST_LABEL) -> str:
    """Return a user's label cut to length, in a form that Matplotlib does not read as mathematics."""
    shown = printable(str(label))
    shown = shown if len(shown) <= longest else shown[: longest - 1] + "…"
    # A legend drops a label that starts with an underscore.
    if shown.startswith("_"):
        shown = f" {shown}"
    return shown.replace("$", r"\$")


def with_unit(name: str, unit: str | None) -> str:
    return f"{name} ({text(unit)})" if unit else name


def require(value: object, kind: type[Kind], name: str, source: str) -> Kind:
    if not isinstance(value, kind):
        raise DataError(f"{name} must be what {source} returns, not {type(value).__name__}.")
    return value


def _new_figure(height: float, width: float = 6.4) -> Figure:
    import matplotlib.pyplot as plt

    return plt.figure(figsize=(width, height), layout="constrained")


def axes(ax: Axes | None) -> Axes:
    """Return `ax`, or new axes, in the common style."""
    if ax is None:
        ax = _new_figure(4.0).add_subplot()
    if not isinstance(ax, Axes):
        raise DataError(f"ax must be one Matplotlib Axes, not {type(ax).__name__}.")
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#e6e6e6", linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


def panels(ax: Panels, count: int, size: tuple[float, float] = (6.4, 2.0)) -> Array:
    """Return `count` axes: those given, or new ones in two columns. `size` is that of a row, in inches."""
    if ax is None or isinstance(ax, Figure):
        rows = math.ceil(count / 2)
        figure = _new_figure(0.6 + size[1] * rows, size[0]) if ax is None else ax
        grid = figure.add_gridspec(rows, min(count, 2))
        ax = [figure.add_subplot(grid[i]) for i in range(count)]
    given = np.ravel(np.asarray(ax, dtype=object))
    if given.size < count:
        raise DataError(f"This plot needs {count} axes, and ax has {given.size}. Give more, or fewer names.")
    return np.array([axes(one) for one in given[:count]], dtype=object)


def tick(value: float, _: Any = None) -> str:
    """Write a number briefly: 2,500 or 2.5e9."""
    return re.sub(r"e\+?(−?)0*", r"e\1", f"{value + 0.0:,.6g}".replace("-", "−"))


def plain_ticks(axis: Axis, most: int = 6) -> None:
    """Label an axis with whole values, never an offset or a power in its corner. Set its limits first."""
    low, high = sorted(axis.get_view_interval())
    decades = math.log10(high / low) if axis.get_scale() == "log" else 0
    if decades > most / 2.5:
        axis.set_major_locator(ticker.LogLocator(numticks=most + 1))
    elif decades > 0.8:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if decades < most / 3 else (1, 3)))
    else:
        axis.set_major_locator(ticker.MaxNLocator(most, steps=[1, 2, 5, 10]))
    noise = 1e-12 * (high - low) * (not decades)  # a tick at 0 can come out as 1e-17
    axis.set_major_formatter(lambda value, _: tick(value if abs(value) > noise else 0))
    axis.set_minor_locator(ticker.NullLocator())


def log_paper(ax: Axes) -> None:
    """Rule a logarithmic x axis at every digit, if they are far enough apart to see."""
    low, high = ax.get_xlim()
    if 3 < high / low < 1e5:
        first, last = math.floor(math.log10(low)), math.ceil(math.log10(high))
        ages = np.outer(10.0 ** np.arange(first, last), range(1, 10)).ravel()
        ages = ages[(ages > low) & (ages < high)]
        ax.vlines(ages, 0, 1, "#eeeeee", transform=ax.get_xaxis_transform(), linewidth=0.5, zorder=0)


def percent_ticks(axis: Axis) -> None:
    axis.set_major_formatter(lambda value, _: f"{tick(round(100 * value, 9))}%")


def band(ax: Axes, x: Array, low: Array, high: Array, colour: str, label: str | None) -> None:
    ax.fill_between(x, low, high, color=colour, alpha=0.18, linewidth=0, label=label)


def legend(ax: Axes, handlelength: float = 2) -> None:
    """Put the legend under the axes, where it hides nothing, if the figure's layout will make room."""
    labels, figure = ax.get_legend_handles_labels()[1], ax.figure.figure
    if not labels:
        return
    if figure.get_layout_engine() is None:
        ax.legend(fontsize="small", framealpha=0.85, edgecolor="none", handlelength=handlelength)
        return
    room = 19 * ax.bbox.width / figure.dpi  # in letters
    rows = next((n for n in range(1, len(labels)) if _legend_width(labels, n) <= room), len(labels))
    style: dict[str, Any] = {
        "fontsize": "small",
        "frameon": False,
        "handlelength": handlelength,
        "columnspacing": 1.2,
        "borderaxespad": 4.2,
    }
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=math.ceil(len(labels) / rows), **style)


def _legend_width(labels: list[str], rows: int) -> int:
    columns = np.array_split([len(label) + 6 for label in labels], math.ceil(len(labels) / rows))
    return sum(column.max() for column in columns)
