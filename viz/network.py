"""The network as SVG. The layout depends on the network alone, so nothing jumps during a run."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cascade_abm import Scenario, equilibrium
from cascade_abm._economy.arrays import Floats, Ints, Matrix
from cascade_abm._present.figures.layout import links, most_relevant, positions, sizes
from cascade_abm._text import amount

from .markup import Html, joined, svg, text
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
        shaft = svg(
            "path", d=f"M{_xy(start)}Q{_xy(bend)} {_xy(base)}", stroke_width=thick, fill="none"
        )
        point = svg("path", d=f"M{_xy(tip)}L{_xy(base + wing)} {_xy(base - wing)}Z", stroke="none")
        parts.append(
            svg("g", shaft, point, css="link mine" if mine[k] else "link", opacity=opacity)
        )
    size = matrix.shape[0]
    notes = [f"the {len(layout.shown)} most relevant of {size:,} companies"] * (
        len(layout.shown) < size
    )
    notes += [f"{len(drawn):,} of {'their ' * len(notes)}{total:,} holdings"] * (len(drawn) < total)
    if notes:
        parts.append(svg("text", f"Showing {'; '.join(notes)}.", x=12, y=height - 30))
    if layout.kind == "clusters":
        parts.append(
            svg("text", "Left: those whose assets do not sustain their threshold.", x=12, y=50)
        )
    parts += [svg("text", "Who holds whom", x=12, y=21, css="heading")]
    parts += [_node(19, height - 14, 6, False), _node(92, height - 14, 6, True)]
    key = ((30, "healthy"), (103, "failed"), (150, "holder → held · size: own assets"))
    parts += [svg("text", words, x=x, y=height - 10) for x, words in key]
    return svg("svg", *parts, viewBox=f"0 0 {width} {height}")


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
        ring = svg("circle", cx=x, cy=y, r=1.3 * radius + 2, css="ring") if chosen else ""
        hint = svg("title", f"{names[i]}: equity {amount(frame.equity[i])}")
        nodes.append(svg("g", hint, ring, _node(x, y, radius, frame.failed[i]), data_company=i))
        half = sum(3.3 if letter.isascii() else 6 for letter in names[i][:20])
        x = min(max(x, half + 4), width - half - 4)
        box = (x - half, y + radius + 2, x + half, y + radius + 14)
        if chosen or len(radii) <= 12 or not any(_overlap(box, other) for other in taken):
            taken.append(box)
            y += radius + 13 + (0.3 * radius + 2) * chosen
            name = text(names[i], 20)
            labels.append(
                svg("text", name, x=x, y=y, text_anchor="middle", css="name", data_company=i)
            )
    frame_size = f"0 0 {width} {height}"
    return svg("svg", *nodes, *labels, viewBox=frame_size, role="img", aria_label="The network")


def _node(x: float, y: float, radius: float, failed: bool) -> Html:
    """Failure shows in shape and in a cross, as well as in colour."""
    if not failed:
        return svg("circle", cx=x, cy=y, r=radius, css="healthy")
    side, arm = 1.9 * radius, 0.96 * radius
    square = svg(
        "rect", x=x - side / 2, y=y - side / 2, width=side, height=side, rx=2, css="failed"
    )
    cross = f"M{x - arm / 2:.1f} {y - arm / 2:.1f}l{arm:.1f} {arm:.1f}"
    cross += f"m0 {-arm:.1f}l{-arm:.1f} {arm:.1f}"
    return joined([square, svg("path", d=cross, css="cross", stroke_width=max(radius / 4.5, 1.2))])


def _xy(point: Floats) -> str:
    return f"{point[0]:.1f} {point[1]:.1f}"


def _overlap(one: tuple[float, ...], other: tuple[float, ...]) -> bool:
    return one[0] < other[2] and other[0] < one[2] and one[1] < other[3] and other[1] < one[3]
