"""Figures of analyses, stress tests, rescues and comparisons."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._economy.equilibria import Equilibrium
from ..._face import inner
from ..._paper.estimate import Estimate
from ..._text import amount, percent, rough
from . import style
from .layout import FAILED, HEALTHY, INK, MUTED, SERIES
from .network import network

if TYPE_CHECKING:
    import pandas as pd

    from ..._studies.stress.study import StressTest

_ROWS = 15


def estimate(found: Estimate, ax: Axes | None = None) -> Axes:
    """`F̂(τ)` against the diagonal. The estimate is where it last reaches the diagonal."""
    size, at = len(found.k_hat), found.failures
    ax = style.prepared(
        ax,
        f"Large-network estimate: {at:,}",
        "τ, companies failed",
        "companies that would then fall",
    )
    ax.plot([0, size], [0, size], color=MUTED, linewidth=1, label="diagonal")
    ax.step(
        range(size + 1),
        found.curve,
        where="post",
        color=HEALTHY,
        linewidth=2.2,
        label=r"$\hat F(\tau)$",
    )
    ax.plot(at, at, "o", color=FAILED, markersize=7, label="estimate", clip_on=False)
    ax.set(xlim=(0, size), ylim=(0, size * 1.03))
    style.whole_numbers(ax.xaxis)
    style.whole_numbers(ax.yaxis)
    ax.legend(
        fontsize=9,
        edgecolor="none",
        loc="lower right" if found.curve[-1] > 0.4 * size else "upper left",
    )
    return ax


def stress_ranking(test: StressTest, ax: Axes | None = None, *, most: int = _ROWS) -> Axes:
    """The shocks that cause the most failures, each with the value lost."""
    top = test.shocks.head(most)
    ax = style.prepared(ax, f"Failures if this one {test._what}", grid="")
    labels = [f"{row.failed:,} ({rough(row.value_lost)} lost)" for row in top.itertuples()]
    style.bars(ax, list(top["name"]), list(top["failed"]), labels, FAILED)
    return ax


def rescue_curve(curve: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Failures against the budget, from the table that `cascade_abm.rescue_curve` returns."""
    ax = style.prepared(ax, "What a budget buys", "budget", "companies that fail")
    # A plan is affordable from its cost on, which may be well below the budget that found it.
    steps = curve.sort_values(["cost", "failed"], ascending=[True, False])
    x, y = [*steps["cost"], curve["budget"].max()], [*steps["failed"], steps["failed"].iloc[-1]]
    ax.step(x, np.minimum.accumulate(y), where="post", color=HEALTHY, linewidth=2, clip_on=False)
    for proven, fill, label in ((True, HEALTHY, "proven best"), (False, "white", "best found")):
        if len(points := curve[curve["optimal"] == proven]):
            ax.plot(
                points["budget"],
                points["failed"],
                "o",
                color=HEALTHY,
                mfc=fill,
                label=label,
                clip_on=False,
            )
    ax.set_ylim(0, 1.08 * max(*y, 1))
    style.money(ax.xaxis)
    ax.locator_params(axis="x", nbins=6)
    style.whole_numbers(ax.yaxis)
    ax.legend(fontsize=9, edgecolor="none")
    return ax


def draw_rescue(figure: Figure, support: dict[str, float], curve: pd.DataFrame) -> None:
    figure.set_size_inches(11.5, 4.8)
    left, right = figure.subplots(1, 2, width_ratios=(3, 2))
    rescue_curve(curve, left)
    top = dict(list(support.items())[:_ROWS])
    cut = f" (the largest {_ROWS} of {len(support):,})" if len(support) > _ROWS else ""
    style.prepared(right, f"Who gets what{cut}" if top else "Nobody gets support", grid="")
    style.bars(right, list(top), list(top.values()), [amount(v) for v in top.values()], SERIES[2])


def draw_stress(figure: Figure, test: StressTest) -> None:
    figure.set_size_inches(11.5, 1.6 + 0.27 * max(min(len(test.shocks), _ROWS), 6))
    left, right = figure.subplots(1, 2)
    stress_ranking(test, left)
    top = test.companies[test.companies["falls"] > 0].head(_ROWS)
    title = (
        "Shocks that bring this one down" if len(top) else "No shock brings another company down"
    )
    style.prepared(right, title, grid="")
    style.bars(
        right, list(top["name"]), list(top["falls"]), [f"{n:,}" for n in top["falls"]], HEALTHY
    )


def draw_analysis(figure: Figure, best: Equilibrium, worst: Equilibrium, found: Estimate) -> None:
    figure.set_size_inches(14, 4.8)
    left, middle, right = figure.subplots(1, 3, width_ratios=(5, 4, 4))
    network(best.economy, best.failed, left, title="Best equilibrium")
    distance = best.distance_to_failure
    nearest = inner(best).weakest(_ROWS) if not best.failed.all() else np.argsort(-distance)[:_ROWS]
    title = (
        "Value that survivors can still lose" if not best.failed.all() else "Value below threshold"
    )
    style.prepared(middle, title, grid="")
    panic = worst.failed & ~best.failed
    labels = [
        percent(abs(distance[i])) + (" (falls in a panic)" if panic[i] else "") for i in nearest
    ]
    colors = [FAILED if best.failed[i] else SERIES[1] if panic[i] else HEALTHY for i in nearest]
    style.bars(
        middle,
        inner(best.economy).companies.pick(nearest),
        list(abs(distance[nearest])),
        labels,
        colors,
    )
    if panic[nearest].any():
        middle.set_xlim(right=middle.get_xlim()[1] * 1.45)
    estimate(found, right)


def draw_comparison(figure: Figure, table: pd.DataFrame) -> None:
    figure.set_size_inches(12.5, 1.2 + 0.45 * max(len(table), 3))
    panels = (
        ("failed", "Failed at the end", FAILED),
        ("value_lost", "Value lost", INK),
        ("peak_support", "Peak support", SERIES[2]),
        ("peak_shortfall", "Peak shortfall", SERIES[1]),
    )
    names = [p if p == "none" else f"{p} ({mode})" for p, mode in table["market"].items()]
    for k, (ax, (column, title, color)) in enumerate(
        zip(figure.subplots(1, 4), panels, strict=True)
    ):
        style.prepared(ax, title, grid="")
        values = list(table[column])
        style.bars(ax, names, values, [amount(value) for value in values], color)
        ax.tick_params(labelleft=k == 0)
