"""Which companies to show, and where. Needs no Matplotlib, so the app shares it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..._economy.arrays import (
    Floats,
    Ints,
    Mask,
    Matrix,
    column_sums,
    entry_rows,
    safe_divide,
    with_data,
)
from ..._economy.claims import Claims
from ..._economy.economy import Economy
from ..._errors import InputError
from ..._facade import unwrap
from ..._paper.theorems import lemma1

if TYPE_CHECKING:
    from ..._model.recorder import Frame

HEALTHY, FAILED, MUTED, INK = "#2166ac", "#c0262d", "#8a94a0", "#1f2933"
LOAN = "#d9730d"
SERIES = ("#2166ac", "#d9730d", "#1b7f5c", "#8e44ad", "#c0262d", "#7a5c1e", "#0f8fa8", "#c2478f")
CONTROLS = {"u1": HEALTHY, "u2": SERIES[3], "support": SERIES[2], "shortfall": FAILED}


def most_relevant(economy: Economy, failed: Mask, most: int) -> Ints:
    """The largest of the failed, then those tied to them, then the largest of the rest."""
    if len(failed) <= most:
        return np.arange(len(failed))
    by_size = np.argsort(-np.abs(economy.baseline_equity), kind="stable")
    chosen = np.zeros(len(failed), dtype=bool)
    first = by_size[failed[by_size]][: most // 2]
    chosen[first if len(first) else by_size[: most // 3]] = True
    matrix = _ties(economy)
    ties = matrix @ chosen + matrix.T @ chosen
    rest = by_size[~chosen[by_size]]
    chosen[rest[np.argsort(-ties[rest], kind="stable")][: most - chosen.sum()]] = True
    return np.flatnonzero(chosen)


def links(matrix: Matrix, shown: Ints, most: int) -> tuple[Ints, Ints, Floats, int]:
    """The largest entries among `shown`: who, in whom and how much; and how many there are."""
    part = matrix[shown][:, shown]
    part.eliminate_zeros()
    # Equal shares are picked evenly, not from the first rows alone.
    shuffled = np.random.default_rng(0).permutation(part.nnz)
    kept = shuffled[np.argsort(-part.data[shuffled], kind="stable")[:most]]
    return entry_rows(part)[kept], part.indices[kept], part.data[kept], part.nnz


def plotted_values(
    claims: Claims, frames: Sequence[Frame], shown: Ints
) -> tuple[Floats, float | None]:
    """Market values and their threshold, if it is the same for all; else the fraction above it.

    That is a fraction of the threshold, or of the first equity if `zero_thresholds`.
    """
    equity = np.array([frame.equity[shown] for frame in frames])
    forced = np.array([frame.forced[shown] for frame in frames])
    floors = np.array([frame.equity_thresholds[shown] for frame in frames])
    outside = np.array([frame.outside_shares[shown] for frame in frames])
    level = float(outside[0, 0] * floors[0, 0])
    if level != 0 and np.allclose(outside * floors, level, rtol=1e-9, atol=0):
        return outside * claims.share_values(equity, forced), level
    scale = (
        np.broadcast_to(equity[0], equity.shape) if zero_thresholds(frames[0], shown) else floors
    )
    return safe_divide(claims.equity_left(equity, forced) - floors, np.abs(scale), np.nan), None


def zero_thresholds(frame: Frame, shown: Ints) -> bool:
    """Whether a company that is worth something fails at 0, of which no fraction can be taken."""
    return bool(((frame.equity_thresholds[shown] == 0) & (frame.equity[shown] != 0)).any())


def positions(economy: Economy, shown: Ints, layout: str) -> Floats:
    """A point for each, with x and y from 0 to 1. The same economy always gives the same points."""
    if layout == "clusters":
        return _clusters(_unsustained(economy)[shown], economy.own_assets[shown])
    if layout != "spring":
        raise InputError(f"layout is {layout!r}. Give 'clusters' or 'spring'.")
    if len(shown) <= 12:
        return 0.5 + 0.5 * _ring(len(shown))
    import networkx as nx

    graph = nx.empty_graph(len(shown))
    holders, held, _, _ = links(_ties(economy), shown, 4 * len(shown))
    graph.add_edges_from(zip(holders.tolist(), held.tolist(), strict=True))
    # A faint hub keeps separate groups from drifting to the edges.
    graph.add_edges_from(((-1, node) for node in range(len(shown))), weight=0.15)
    found = nx.spring_layout(graph, seed=0, iterations=120)
    points = np.array([found[node] for node in range(len(shown))])
    # Keep each one's direction and rank from the centre, so that no outlier wastes the space.
    points -= np.median(points, axis=0)
    radii = np.hypot(*points.T) + 1e-12
    even = np.sqrt((np.argsort(np.argsort(radii)) + 1) / len(radii))
    return _spread(0.5 + 0.5 * points * (even / radii)[:, None])


def sizes(economy: Economy, shown: Ints) -> Floats:
    """From 0 to 1, so that a marker's area follows the company's own assets."""
    assets = np.maximum(economy.own_assets[shown], 0)
    result: Floats = np.sqrt(assets / (assets.max() or 1.0))
    return result


def _ties(economy: Economy) -> Matrix:
    """Holdings and loans as one matrix, each as a fraction of what the company has issued."""
    loans = economy.loans
    if not loans.nnz:
        return economy.cross_holdings
    return economy.cross_holdings + with_data(loans, loans.data / column_sums(loans)[loans.indices])


def _unsustained(economy: Economy) -> Mask:
    """Whose own assets do not sustain their threshold: in the linear model, Lemma 1's violators."""
    sheets = unwrap(economy)
    if sheets.claims.linear:
        return lemma1(economy).violated
    return sheets.own_assets + sheets.slack < sheets.claims.assets_for(sheets.equity_thresholds)


def _ring(size: int) -> Floats:
    angles = np.pi / 2 - 2 * np.pi * (np.arange(size) + 0.5 * (size > 3)) / size
    points: Floats = np.column_stack([np.cos(angles), np.sin(angles)]) * (size > 1)
    return points


def _disc(size: int) -> Floats:
    """Evenly spread in the unit disc, as a sunflower's seeds are."""
    if size <= 8:
        return _ring(size)
    steps = np.arange(size)
    angles, radii = steps * np.pi * (3 - 5**0.5), np.sqrt((steps + 0.5) / size)
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles)])


def _clusters(left: Mask, assets: Floats) -> Floats:
    """The paper's layout: Lemma 1's violators on the left, and the others on the right."""
    points = np.zeros((len(left), 2))
    radii = np.sqrt([left.sum(), (~left).sum()])
    radii *= (0.42 if radii.all() else 0.5) / radii.sum()
    for side, radius, x in ((left, radii[0], radii[0]), (~left, radii[1], 1 - radii[1])):
        members = np.flatnonzero(side)
        members = members[np.argsort(-assets[members], kind="stable")]
        height = 0.5 * radius / radii.max()
        points[members] = _disc(len(members)) * [radius, height] + [x, 0.5]
    return points


def _spread(points: Floats) -> Floats:
    """Push apart points that would overlap."""
    wanted = 0.75 / np.sqrt(len(points))
    for _ in range(40):
        offsets = points[:, None] - points[None, :]
        distances = np.linalg.norm(offsets, axis=2) + 1e-9
        push = offsets * (np.maximum(wanted - distances, 0) / distances)[:, :, None]
        points = np.clip(points + 0.3 * push.sum(axis=1), 0, 1)
    return points


def unstacked(heights: Floats, gap: float) -> Floats:
    """Labels' heights, from 0 to 1, moved as little as keeps them `gap` apart and in order."""
    order = np.argsort(heights, kind="stable")
    steps = gap * np.arange(len(heights))
    packed = heights[order] - steps
    up, down = np.maximum.accumulate(packed), np.minimum.accumulate(packed[::-1])[::-1]
    result = np.empty(len(heights))
    result[order] = np.clip((up + down) / 2, gap / 2, 1 - gap * (len(heights) - 0.5)) + steps
    return result
