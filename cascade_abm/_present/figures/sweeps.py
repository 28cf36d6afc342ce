"""Figures of a sweep."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from . import style
from .layout import HEALTHY, INK, SERIES

if TYPE_CHECKING:
    import pandas as pd

    from ..._studies.sweeps.results import SweepResult

_Y = "companies failed at the end"


def draw_sweep(figure: Figure, result: SweepResult) -> None:
    """Draw a sweep's failures, in the form that suits the number of keys that vary."""
    table = result.combinations
    keys = [key for key in result.keys if table[key].nunique() > 1]
    figure.set_size_inches(12.5 if len(keys) > 1 else 7.5, 4.8)
    if not keys:
        histogram(result.runs["failed"].dropna().to_numpy(dtype=float), figure.add_subplot())
    elif len(keys) == 1:
        _bands(table, keys[0], figure.add_subplot())
    else:
        # Numbers with many values go along the bottom, where they make the best lines.
        x, y = sorted(keys[:2], key=lambda k: (not _numeric(table[k]), -table[k].nunique()))
        rest = f", averaged over {', '.join(keys[2:])}" if keys[2:] else ""
        grid = table.groupby([y, x], sort=False)["failed_mean"].mean().unstack(sort=False)
        left, right = figure.subplots(1, 2)
        _heat_map(grid, style.prepared(left, f"Mean failures{rest}", x, y, grid=""))
        _lines(grid, style.prepared(right, "The same, as lines", x, _Y), y)


def histogram(
    values: np.ndarray, ax: Axes, title: str = "Failures over the draws", x: str = _Y
) -> None:
    """Draw a histogram of counts, one for each draw, in at most about 50 bins of whole numbers."""
    style.prepared(ax, title, x, "draws")
    low, high = (values.min(), values.max()) if len(values) else (0, 0)
    width = max(np.ceil((high - low + 1) / 50), 1)
    ax.hist(values, list(np.arange(low - 0.5, high + width, width)), color=HEALTHY, rwidth=0.9)
    ax.set_xlim(low - 2.5 * width, high + 2.5 * width)
    style.whole_numbers(ax.xaxis)
    style.whole_numbers(ax.yaxis)


def _numeric(values: pd.Series | pd.Index) -> bool:
    return values.dtype.kind in "iuf"


def _bands(table: pd.DataFrame, key: str, ax: Axes) -> None:
    """Draw mean failures against one key, with the interval of the mean and the range of runs."""
    style.prepared(ax, "Failures", key, _Y)
    bands = (
        ("q05", "q95", 0.15, "5% to 95% of runs"),
        ("ci_low", "ci_high", 0.4, "95% interval of the mean"),
    )
    if numeric := _numeric(table[key]):
        table = table.sort_values(key)
        x, line = table[key], "o-"
    else:
        x, line = np.arange(len(table)), "o"
        ax.set_xticks(x, [style.name(value, 16) for value in table[key]], **style.as_text())
    for low, high, alpha, label in bands:
        bottom, top = table[f"failed_{low}"], table[f"failed_{high}"]
        if not numeric:
            ax.bar(x, top - bottom, 0.4, bottom, color=HEALTHY, alpha=alpha, label=label)
        else:
            ax.fill_between(x, bottom, top, color=HEALTHY, alpha=alpha, linewidth=0, label=label)
    ax.plot(x, table["failed_mean"], line, color=HEALTHY, markersize=4, label="mean")
    ax.use_sticky_edges = False
    ax.set_ylim(bottom=0)
    ax.legend(fontsize=9, edgecolor="none")


def _heat_map(grid: pd.DataFrame, ax: Axes) -> None:
    """Draw mean failures against two keys, whose values are the grid's index and columns."""
    values = grid.to_numpy(dtype=float)
    image = ax.imshow(values, origin="lower", aspect="auto", cmap="Reds", vmin=0)
    for axis, labels in ((ax.xaxis, grid.columns), (ax.yaxis, grid.index)):
        every = -(-len(labels) // 14)
        texts = [f"{v:g}" if _numeric(labels) else style.name(v, 16) for v in labels[::every]]
        axis.set_ticks(range(0, len(labels), every), texts, **style.as_text())
    if max(values.shape) > 14:
        ax.figure.colorbar(image, ax=ax)
        return
    for (row, column), value in np.ndenumerate(values):
        color = "white" if value > 0.6 * image.get_clim()[1] else INK
        text = "–" if np.isnan(value) else f"{value:.1f}" if value < 9.95 else f"{value:,.0f}"
        ax.text(column, row, text, ha="center", va="center", fontsize=8, color=color)


def _lines(grid: pd.DataFrame, ax: Axes, key: str) -> None:
    """Draw a line for each row of the grid, or for as many as there are colours."""
    numeric = _numeric(grid.columns)
    grid = grid.sort_index(axis=1) if numeric else grid
    grid = grid.iloc[np.unique(np.linspace(0, len(grid) - 1, len(SERIES)).round().astype(int))]
    x = grid.columns if numeric else np.arange(grid.shape[1])
    lines = [
        ax.plot(x, row, marker=marker, color=color, markersize=5, fillstyle="none")[0]
        for row, color, marker in zip(grid.to_numpy(), SERIES, "os^vD+x*", strict=False)
    ]
    if not numeric:
        ax.set_xticks(x, [style.name(value, 16) for value in grid.columns], **style.as_text())
    ax.set_ylim(bottom=0)
    legend = ax.legend(
        lines,
        ["-"] * len(lines),
        title=style.name(key.rpartition(".")[2]),
        fontsize=9,
        frameon=False,
        loc="upper left",
        bbox_to_anchor=(1, 1),
    )
    for text, value in zip(legend.get_texts(), grid.index, strict=True):
        text.set(text=style.name(value, 16), **style.as_text())
    legend.get_title().set(fontsize=9, **style.as_text())
