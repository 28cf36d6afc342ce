"""The network as SVG. The layout depends on the network alone, so nothing jumps during a run."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cascade_abm import Scenario, equilibrium
from cascade_abm._math.arrays import Floats, Ints, Matrix
from cascade_abm._plots.layout import links, most_relevant, positions, sizes
from cascade_abm._text import amount

from .markup import Html, text
from .session import Session

MOST_SHOWN = 120
_MOST_LINKS = 350
_TOP, _BOTTOM = 62, 58


@dataclass(frozen=True, eq=False)
class Layout:
    kind: str
    shown: Ints
    points: Floats
    sizes: Floats

    @staticmethod
    def of(scenario: Scenario, kind: str) -> Layout:
        economy, after = scenario.economy, scenario.economy_after_events
        large = len(economy.names) > MOST_SHOWN
        shown = most_relevant(
            economy, equilibrium(after).failed if large else after.forced_failures, MOST_SHOWN
        )
        return Layout(
            kind,
            shown,
            positions(after if kind == "clusters" else economy, shown, kind),
            sizes(economy, shown),
        )

    def placed(self, width: int, height: int) -> tuple[Floats, Floats]:
        """Centres and radii, in pixels."""
        largest = float(np.clip(0.17 * np.sqrt(width * height / len(self.shown)), 5, 26))
        side = largest + (30 if len(self.shown) <= 20 else 10)
        box = np.array([width - 2 * side, height - _TOP - _BOTTOM - 2 * largest])
        centres = (self.points * [1, -1] + [0, 1]) * box + [side, _TOP + largest - 8]
        return centres, largest * (0.45 + 0.55 * self.sizes)


def holdings(layout: Layout, matrix: Matrix, selected: int | None, width: int, height: int) -> Html:
    """The arrows, which are drawn apart because they seldom change."""
    centres, radii = layout.placed(width, height)
    holders, held, shares, total = links(matrix, layout.shown, matrix.nnz)
    mine = (layout.shown[holders] == selected) | (layout.shown[held] == selected)
    drawn = np.flatnonzero(mine | (np.arange(total) < _MOST_LINKS))[::-1]
    faint, parts = float(np.clip(60 / max(len(drawn), 1), 0.25, 1)), []
    emphasis = float(np.clip(20 / max(mine.sum(), 1), 0.2, 0.8))
    for k in drawn:
        start, end, weight = centres[holders[k]], centres[held[k]], shares[k] / shares[0]
        along = (end - start) / (np.hypot(*(end - start)) + 1e-9)
        across = np.array([-along[1], along[0]])
        bend = (start + end) / 2 + across * 0.07 * np.hypot(*(end - start))
        way = (end - bend) / (np.hypot(*(end - bend)) + 1e-9)
        thick = (0.6 + 2.4 * weight) if len(drawn) < 60 else 0.8
        tip, head = end - way * (radii[held[k]] + 3), 4.5 + 2 * thick
        base, wing = tip - way * head, across * head * 0.42
        dimmed = 0.35 if selected is not None and not mine[k] else 1
        opacity = emphasis if mine[k] else dimmed * faint * (0.3 + 0.6 * weight)
        parts.append(
            f'<g class="link {"mine" if mine[k] else ""}" opacity="{opacity:.2f}">'
            f'<path d="M{_xy(start)}Q{_xy(bend)} {_xy(base)}" stroke-width="{thick:.1f}" fill="none"/>'
            f'<path d="M{_xy(tip)}L{_xy(base + wing)} {_xy(base - wing)}Z" stroke="none"/></g>'
        )
    size = matrix.shape[0]
    notes = [f"the {len(layout.shown)} most relevant of {size:,} companies"] * (
        len(layout.shown) < size
    )
    notes += [f"{len(drawn):,} of {'their ' * len(notes)}{total:,} holdings"] * (len(drawn) < total)
    if notes:
        parts.append(f'<text x="12" y="{height - 30}">Showing {"; ".join(notes)}.</text>')
    if layout.kind == "clusters":
        parts.append(
            '<text x="12" y="50">Left: those whose assets do not sustain their threshold.</text>'
        )
    key = height - 14
    parts.append(
        f'<text x="12" y="21" class="heading">Who holds whom</text>'
        f'{_node(19, key, 6, False)}<text x="30" y="{key + 4}">healthy</text>'
        f'{_node(92, key, 6, True)}<text x="103" y="{key + 4}">failed</text>'
        f'<text x="150" y="{key + 4}">holder → held · size: own assets</text>'
    )
    return Html(f'<svg viewBox="0 0 {width} {height}">{"".join(parts)}</svg>')


def companies(layout: Layout, session: Session, width: int, height: int) -> Html:
    centres, radii = layout.placed(width, height)
    names, frame = session.run.model.economy.names, session.now.frame
    nodes, labels = [], []
    taken = [
        (x - r, y - r, x + r, y + r)
        for (x, y), r in zip(centres.tolist(), radii.tolist(), strict=True)
    ]
    for k in np.lexsort((-radii, layout.shown != session.selected)).tolist():
        i, (x, y), radius = int(layout.shown[k]), centres[k].tolist(), float(radii[k])
        chosen = i == session.selected
        ring = (
            f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{1.3 * radius + 2:.1f}" class="ring"/>' * chosen
        )
        hint = f"<title>{text(names[i])}: equity {amount(frame.equity[i])}</title>"
        nodes.append(
            f'<g data-company="{i}">{hint}{ring}{_node(x, y, radius, frame.failed[i])}</g>'
        )
        half = sum(3.3 if letter.isascii() else 6 for letter in names[i][:20])
        x = min(max(x, half + 4), width - half - 4)
        box = (x - half, y + radius + 2, x + half, y + radius + 14)
        if chosen or len(radii) <= 12 or not any(_overlap(box, other) for other in taken):
            taken.append(box)
            where = f'x="{x:.1f}" y="{y + radius + 13 + (0.3 * radius + 2) * chosen:.1f}" text-anchor="middle"'
            labels.append(
                f'<text {where} class="name" data-company="{i}">{text(names[i], 20)}</text>'
            )
    return Html(
        f'<svg viewBox="0 0 {width} {height}" role="img" aria-label="The network">{"".join(nodes + labels)}</svg>'
    )


def _node(x: float, y: float, radius: float, failed: bool) -> str:
    """Failure shows in shape and in a cross, as well as in colour."""
    if not failed:
        return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius:.1f}" class="healthy"/>'
    side, arm = 0.95 * radius, 0.48 * radius
    return (
        f'<rect x="{x - side:.1f}" y="{y - side:.1f}" width="{2 * side:.1f}" height="{2 * side:.1f}" rx="2" class="failed"/>'
        f'<path d="M{x - arm:.1f} {y - arm:.1f}L{x + arm:.1f} {y + arm:.1f}M{x - arm:.1f} {y + arm:.1f}'
        f'L{x + arm:.1f} {y - arm:.1f}" class="cross" stroke-width="{max(radius / 4.5, 1.2):.1f}"/>'
    )


def _xy(point: Floats) -> str:
    return f"{point[0]:.1f} {point[1]:.1f}"


def _overlap(one: tuple[float, ...], other: tuple[float, ...]) -> bool:
    return one[0] < other[2] and other[0] < one[2] and one[1] < other[3] and other[1] < one[3]
