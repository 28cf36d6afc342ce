"""Figures of the network."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from ..._economy.arrays import Floats, Ints, Mask
from ..._economy.economy import Economy
from ..._errors import InputError
from ..._facade import unwrap
from . import style
from .layout import FAILED, HEALTHY, INK, LOAN, MUTED, links, most_relevant, positions, sizes

if TYPE_CHECKING:
    from ..._model.result import RunResult

_MOST_COMPANIES = 300
_MOST_LINKS = 1_200


class _Look(NamedTuple):
    label: str
    color: str
    dashes: Literal["-", "--"]
    bend: float
    """They differ, so that a holding in a company does not hide a loan to it."""


_HOLDING, _LOAN = _Look("holds", MUTED, "-", 0.1), _Look("lends to", LOAN, "--", 0.25)


def network(
    economy: Economy,
    failed: Any = (),
    ax: Axes | None = None,
    *,
    layout: Literal["clusters", "spring"] = "clusters",
    title: str | None = None,
) -> Axes:
    """Companies sized by their own assets; the failed (names or a mask) are red crosses.

    "clusters" puts Lemma 1's violators on the left. In small networks arrows run from holder to
    held and, dashed, from lender to borrower. At most the 300 most relevant companies and their
    1,200 largest holdings and loans are drawn.
    """
    mask = unwrap(economy).companies.mask(failed)
    if title is None:
        holdings, loans = economy.cross_holdings.nnz, economy.loans.nnz
        title = "Holdings" if not loans else "Holdings and loans" if holdings else "Loans"
    shown = most_relevant(economy, mask, _MOST_COMPANIES)
    return _draw(ax, economy, shown, positions(economy, shown, layout), mask, title)


def network_at_ticks(
    result: RunResult,
    ticks: Sequence[int],
    axes: Sequence[Axes] | None = None,
    *,
    layout: Literal["clusters", "spring"] = "clusters",
) -> list[Axes]:
    """The network at each of these recorded ticks, in one layout. See `network`."""
    if result._recorded is not None or not set(ticks) <= set(result._frames):
        raise InputError("Not every company was recorded at these ticks. Run with record='all'.")
    if axes is None:
        columns = min(len(ticks), 2)
        rows = -(-len(ticks) // columns)
        figure = style.drawn(lambda figure: figure.set_size_inches(5.5 * columns, 3.6 * rows))
        axes = [figure.add_subplot(rows, columns, k + 1) for k in range(len(ticks))]
    economy = result.economy
    shown = most_relevant(economy, result._failure_ticks >= 0, _MOST_COMPANIES)
    points = positions(economy, shown, layout)
    return [
        _draw(ax, economy, shown, points, result._frames[tick].failed, f"Tick {tick}")
        for ax, tick in zip(axes, ticks, strict=True)
    ]


def draw_ticks(figure: Figure, result: RunResult, ticks: Sequence[int]) -> None:
    figure.set_size_inches(11, 7.2)
    network_at_ticks(result, ticks, list(figure.subplots(2, 2).flat))


def _draw(
    ax: Axes | None, economy: Economy, shown: Ints, points: Floats, failed: Mask, title: str
) -> Axes:
    cut = f" ({len(shown)} shown)" if len(shown) < len(failed) else ""
    ax = style.prepared(ax, f"{title}: {failed.sum():,} of {len(failed):,} failed{cut}", grid="")
    ax.set(xlim=(-0.12, 1.12), ylim=(-0.24, 1.1))
    ax.set_axis_off()
    few = len(shown) <= 20
    widths = (10 + 20 * sizes(economy, shown)) if few else (3 + 7 * sizes(economy, shown))
    kinds = [(economy.cross_holdings, _HOLDING), (economy.loans, _LOAN)]
    kinds = [(matrix, look) for matrix, look in kinds if matrix.nnz]
    for matrix, look in kinds:
        owners, others, amounts, _ = links(matrix, shown, _MOST_LINKS // len(kinds))
        if few:
            _arrows(ax, points, widths, zip(owners, others, strict=True), amounts, look)
        else:
            lines = list(np.stack([points[owners], points[others]], axis=1))
            faint = float(np.clip(90 / max(len(lines), 1), 0.12, 0.5))
            ax.add_collection(LineCollection(lines, colors=look.color, linewidths=0.5, alpha=faint))
    if few:
        for k, company in enumerate(shown):
            ax.annotate(
                style.name(economy.names[company], 18),
                tuple(points[k]),
                (0, -widths[k] / 2 - 4),
                textcoords="offset points",
                ha="center",
                va="top",
                fontsize=9,
                color=INK,
                bbox={"facecolor": "white", "edgecolor": "none", "pad": 1, "alpha": 0.8},
                **style.as_text(),
            )
    keys = []
    for down, color, marker, label in (
        (False, HEALTHY, "o", "healthy"),
        (True, FAILED, "X", "failed"),
    ):
        these = failed[shown] == down
        size = (widths[these] + 3 * down) ** 2
        x, y = points[these].T
        ax.scatter(x, y, size, color, marker=marker, edgecolors="white", linewidths=0.5, zorder=3)
        keys.append(Line2D([], [], color=color, marker=marker, linestyle="", label=label))
    if economy.loans.nnz:
        keys += [
            Line2D(
                [], [], color=look.color, linestyle=look.dashes if few else "-", label=look.label
            )
            for _, look in kinds
        ]
    ax.legend(
        handles=keys,
        loc="lower center",
        ncols=4,
        columnspacing=1,
        frameon=False,
        fontsize=9,
        borderpad=0,
    )
    return ax


def _arrows(
    ax: Axes,
    points: Floats,
    widths: Floats,
    pairs: Iterable[tuple[int, int]],
    amounts: Floats,
    look: _Look,
) -> None:
    for (i, j), weight in zip(pairs, amounts / amounts.max(initial=1e-300), strict=True):
        arrow = FancyArrowPatch(
            tuple(points[i]),
            tuple(points[j]),
            arrowstyle="-|>",
            connectionstyle=f"arc3,rad={look.bend}",
            mutation_scale=9,
            shrinkA=widths[i] / 2 + 2,
            shrinkB=widths[j] / 2 + 3,
            color=look.color,
            linestyle=look.dashes,
            linewidth=0.4 + 2 * weight,
            alpha=0.25 + 0.6 * weight,
        )
        ax.add_patch(arrow)
