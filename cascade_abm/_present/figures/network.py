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

from ... import _tolerances as tolerances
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


class _LinkStyle(NamedTuple):
    """How holdings, or loans, are drawn."""

    label: str
    color: str
    dashes: Literal["-", "--"]
    bend: float
    """The arrow's curvature. It differs, so that a holding does not hide a loan."""


_HOLDING = _LinkStyle("holds", MUTED, "-", 0.1)
_LOAN = _LinkStyle("lends to", LOAN, "--", 0.25)


def network(
    economy: Economy,
    failed: Any = (),
    ax: Axes | None = None,
    *,
    layout: Literal["clusters", "spring"] = "clusters",
    title: str | None = None,
) -> Axes:
    """Draw the network of holdings and loans, with the failed as red crosses.

    A marker's area follows the company's own assets. With up to 20 companies, names are shown, and
    arrows run from holder to held and, dashed, from lender to borrower. At most the 300 most
    relevant companies and their 1,200 largest holdings and loans are drawn.

    Args:
        economy: The economy to draw.
        failed: The companies to mark as failed: their names, or a boolean for each company.
        ax: The axes to draw on. By default, those of a new figure.
        layout: "clusters" puts on the left those whose own assets do not sustain their threshold
            (Lemma 1's violators). "spring" puts linked companies near each other.
        title: What stands before the count of failures. By default it says what the links are.

    Returns:
        The axes.

    Raises:
        InputError: If a company in `failed` or the layout is unknown.

    Example:
        >>> from cascade_abm import load_scenario, plots
        >>> result = load_scenario("europe-2011").run()
        >>> plots.network(result.economy, result.failed).get_title("left")
        'Holdings: 6 of 6 failed'
    """
    mask = unwrap(economy).companies.mask(failed)
    if title is None:
        holdings, loans = economy.cross_holdings.nnz, economy.loans.nnz
        title = "Holdings" if not loans else "Holdings and loans" if holdings else "Loans"
    shown = most_relevant(economy, mask, _MOST_COMPANIES)
    return _draw_network(ax, economy, shown, positions(economy, shown, layout), mask, title)


def network_at_ticks(
    result: RunResult,
    ticks: Sequence[int],
    axes: Sequence[Axes] | None = None,
    *,
    layout: Literal["clusters", "spring"] = "clusters",
) -> list[Axes]:
    """Draw who has failed at each of several ticks, in one layout.

    Each panel is drawn as by `network`, with the holdings and loans of the baseline.

    Args:
        result: A run in which every company was recorded.
        ticks: The recorded ticks to draw.
        axes: One axes for each tick. By default, those of a new figure with two to a row.
        layout: "clusters" or "spring", as for `network`.

    Returns:
        The axes, in the order of `ticks`.

    Raises:
        InputError: If a company or a tick was not recorded, or the layout is unknown.

    Example:
        >>> from cascade_abm import load_scenario, plots
        >>> first, last = plots.network_at_ticks(load_scenario("europe-2011").run(), [0, 20])
        >>> last.get_title("left")
        'Tick 20: 6 of 6 failed'
    """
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
        _draw_network(ax, economy, shown, points, result._frames[tick].failed, f"Tick {tick}")
        for ax, tick in zip(axes, ticks, strict=True)
    ]


def draw_ticks(figure: Figure, result: RunResult, ticks: Sequence[int]) -> None:
    """Draw the network at four ticks, two to a row."""
    figure.set_size_inches(11, 7.2)
    network_at_ticks(result, ticks, list(figure.subplots(2, 2).flat))


def _draw_network(
    ax: Axes | None, economy: Economy, shown: Ints, points: Floats, failed: Mask, title: str
) -> Axes:
    """Draw the companies `shown` at `points`. `failed` has an entry for every company."""
    cut = f" ({len(shown)} shown)" if len(shown) < len(failed) else ""
    ax = style.prepared(ax, f"{title}: {failed.sum():,} of {len(failed):,} failed{cut}", grid="")
    ax.set(xlim=(-0.12, 1.12), ylim=(-0.24, 1.1))
    ax.set_axis_off()
    few = len(shown) <= 20
    widths = (10 + 20 * sizes(economy, shown)) if few else (3 + 7 * sizes(economy, shown))
    kinds = [(economy.cross_holdings, _HOLDING), (economy.loans, _LOAN)]
    kinds = [(matrix, link) for matrix, link in kinds if matrix.nnz]
    for matrix, link in kinds:
        owners, others, amounts, _ = links(matrix, shown, _MOST_LINKS // len(kinds))
        if few:
            _arrows(ax, points, widths, zip(owners, others, strict=True), amounts, link)
        else:
            lines = list(np.stack([points[owners], points[others]], axis=1))
            opacity = float(np.clip(90 / max(len(lines), 1), 0.12, 0.5))
            ax.add_collection(
                LineCollection(lines, colors=link.color, linewidths=0.5, alpha=opacity)
            )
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
    handles = []
    for these, extra_width, color, marker, label in (
        (~failed[shown], 0, HEALTHY, "o", "healthy"),
        (failed[shown], 3, FAILED, "X", "failed"),
    ):
        size = (widths[these] + extra_width) ** 2
        x, y = points[these].T
        ax.scatter(x, y, size, color, marker=marker, edgecolors="white", linewidths=0.5, zorder=3)
        handles.append(Line2D([], [], color=color, marker=marker, linestyle="", label=label))
    if economy.loans.nnz:
        for _, link in kinds:
            dashes = link.dashes if few else "-"
            handles.append(Line2D([], [], color=link.color, linestyle=dashes, label=link.label))
    ax.legend(
        handles=handles,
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
    link: _LinkStyle,
) -> None:
    """Draw an arrow for each pair of positions in `points`, heavier for a larger amount."""
    for (i, j), weight in zip(pairs, amounts / amounts.max(initial=tolerances.TINY), strict=True):
        arrow = FancyArrowPatch(
            tuple(points[i]),
            tuple(points[j]),
            arrowstyle="-|>",
            connectionstyle=f"arc3,rad={link.bend}",
            mutation_scale=9,
            shrinkA=widths[i] / 2 + 2,
            shrinkB=widths[j] / 2 + 3,
            color=link.color,
            linestyle=link.dashes,
            linewidth=0.4 + 2 * weight,
            alpha=0.25 + 0.6 * weight,
        )
        ax.add_patch(arrow)
