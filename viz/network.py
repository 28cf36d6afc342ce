"""The network as SVG. The layout depends on the network alone, so nothing jumps during a run."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cascade_abm import Scenario, equilibrium
from cascade_abm._economy.arrays import Floats, Ints, Matrix
from cascade_abm._facade import unwrap
from cascade_abm._present.figures.layout import HEALTHY, links, most_relevant, positions, sizes
from cascade_abm._text import amount

from .markup import Html, joined, svg, tag, text
from .session import Session

MOST_SHOWN = 120
_MOST_LINKS = 350
_MARGIN = 14


class Look(NamedTuple):
    """A regular polygon, or with no corners a circle."""

    corners: int = 0
    color: str = HEALTHY
    turn: float = 0.0


_KINDS = (
    Look(4, "#8e44ad"),
    Look(3, "#1b7f5c"),
    Look(6, "#0f8fa8"),
    Look(3, "#7a5c1e", 0.5),
    Look(5, "#44505c"),
)


class Window(NamedTuple):
    """The pane's size, and how the drawing is zoomed and moved in it."""

    width: int
    height: int
    scale: float = 1.0
    x: float = 0.0
    y: float = 0.0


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

    def placed(self, window: Window) -> tuple[Floats, Floats]:
        """Centres and radii, in pixels. Zooming grows the gaps more than the marks."""
        width, height = window.width, window.height
        largest = float(np.clip(0.17 * np.sqrt(width * height / len(self.shown)), 5, 26))
        side = largest + (30 if len(self.shown) <= 20 else 10)
        box = np.array([width - 2 * side, height - 3 * _MARGIN - 2 * largest])
        centres = (self.points * [1, -1] + [0, 1]) * box + [side, _MARGIN + largest]
        radii = largest * (0.45 + 0.55 * self.sizes) * window.scale**0.3
        return centres * window.scale + [window.x, window.y], radii


def heading(session: Session) -> str:
    if not session.now.sheets.loans.nnz:
        return "Who holds whom"
    return "Holdings and loans" if session.now.sheets.cross_holdings.nnz else "Who lends to whom"


def key(layout: Layout, session: Session) -> Html:
    """What the marks mean, and what is left out."""

    def item(mark: Html, words: str) -> Html:
        return tag("span", joined([svg("svg", mark, viewBox="0 0 16 16"), words]))

    looks = _looks(session)
    items = [item(_node(8, 8, 6, False, look), kind) for kind, look in looks.items()]
    items = items or [item(_node(8, 8, 6, False, Look()), "healthy")]
    items.append(item(_node(8, 8, 6, True, Look()), "failed"))
    size, notes = len(session.sheets.names), []
    if len(layout.shown) < size:
        notes.append(f"the {len(layout.shown)} most relevant of {size:,} companies")
    for noun, matrix, words in _ties(session):
        items.append(item(svg("path", d="M0 8h16", css=f"link {noun}", stroke_width=2), words))
        if (total := matrix[layout.shown][:, layout.shown].count_nonzero()) > _MOST_LINKS:
            their = "their " * (len(layout.shown) < size)
            notes.append(f"the {_MOST_LINKS} largest of {their}{total:,} {noun}s")
    sentences = [f"Showing {'; '.join(notes)}."] * bool(notes)
    if session.selected is not None and session.selected not in layout.shown:
        sentences.append("The selected company is not among them.")
    if layout.kind == "clusters":
        sentences.append("Left: those whose assets do not sustain their threshold.")
    return joined([*items, tag("span", "size: own assets"), tag("div", " ".join(sentences))])


def arrows(layout: Layout, session: Session, window: Window) -> Html:
    """Holdings and loans, which are drawn apart from the companies because they seldom change."""
    parts = [
        arrow
        for noun, matrix, _ in _ties(session)
        for arrow in _arrows(layout, matrix, noun, session.selected, window)
    ]
    return svg("svg", *parts, viewBox=f"0 0 {window.width} {window.height}")


def _ties(session: Session) -> list[tuple[str, Matrix, str]]:
    both = [
        ("holding", session.now.sheets.cross_holdings, "holder → held"),
        ("loan", session.now.sheets.loans, "lender → borrower"),
    ]
    return [ties for ties in both if ties[1].nnz]


def _arrows(
    layout: Layout, matrix: Matrix, noun: str, selected: int | None, window: Window
) -> Iterator[Html]:
    centres, radii = layout.placed(window)
    radii = np.where(layout.shown == selected, 1.3 * radii + 2, radii)  # outside its ring
    sources, targets, values, total = links(matrix, layout.shown, matrix.nnz)
    mine = (layout.shown[sources] == selected) | (layout.shown[targets] == selected)
    drawn = np.flatnonzero(mine | (np.arange(total) < _MOST_LINKS))[::-1]
    faintest = 0.7 if noun == "loan" else 0.35  # dashes have less ink
    faint = float(np.clip(60 * window.scale / max(len(drawn), 1), faintest, 1))
    emphasis = float(np.clip(20 / max(mine.sum(), 1), 0.3, 0.85))
    curve = 0.16 if noun == "loan" else 0.07  # so that a loan does not hide a holding
    for k in drawn:
        start, end, weight = centres[sources[k]], centres[targets[k]], values[k] / values[0]
        along = (end - start) / (np.hypot(*(end - start)) + 1e-9)
        across = np.array([-along[1], along[0]])
        bend = (start + end) / 2 + across * curve * np.hypot(*(end - start))
        way = (end - bend) / (np.hypot(*(end - bend)) + 1e-9)
        thick = (0.6 + 2.4 * weight) if len(drawn) < 60 else 0.8
        tip, head = end - way * (radii[targets[k]] + 3), 4.5 + 2 * thick
        base, wing = tip - way * head, np.array([-way[1], way[0]]) * head * 0.42
        dimmed = 0.5 if selected in layout.shown and not mine[k] else 1
        opacity = emphasis if mine[k] else dimmed * faint * (0.4 + 0.5 * weight)
        shaft = svg(
            "path", d=f"M{_xy(start)}Q{_xy(bend)} {_xy(base)}", stroke_width=thick, fill="none"
        )
        point = svg("path", d=f"M{_xy(tip)}L{_xy(base + wing)} {_xy(base - wing)}Z", stroke="none")
        yield svg("g", shaft, point, css=f"link {noun}{' mine' * bool(mine[k])}", opacity=opacity)


def companies(layout: Layout, session: Session, window: Window) -> Html:
    centres, radii = layout.placed(window)
    sheets, frame, width = session.sheets, session.now.frame, window.width
    looks, agents = _looks(session), session.run.model.companies
    nodes, labels = [], []
    taken = [
        (x - r, y - r, x + r, y + r)
        for (x, y), r in zip(centres.tolist(), radii.tolist(), strict=True)
    ]
    # Names go first to the selected company, then to the failed, then to the largest.
    order = np.lexsort((-radii, ~frame.failed[layout.shown], layout.shown != session.selected))
    for k in order.tolist():
        i, (x, y), radius = int(layout.shown[k]), centres[k].tolist(), float(radii[k])
        radius = max(radius, 6) if frame.failed[i] else radius  # never too small to be seen
        chosen, name = i == session.selected, sheets.names[i]
        ring = svg("circle", cx=x, cy=y, r=1.3 * radius + 2, css="ring") if chosen else ""
        hint = svg("title", f"{name}: equity {amount(frame.equity[i], sheets.unit)}")
        mark = _node(x, y, radius, frame.failed[i], looks.get(type(agents[i]).__name__, Look()))
        nodes.append(svg("g", hint, ring, mark, data_company=i))
        if not (0 <= x <= width and 0 <= y <= window.height):
            continue
        half = sum(3.3 if letter.isascii() else 6 for letter in name[:20])
        x = min(max(x, half + 4), width - half - 4)
        box = (x - half, y + radius + 2, x + half, y + radius + 14)
        if chosen or len(radii) <= 12 or not any(_overlap(box, other) for other in taken):
            taken.append(box)
            y += radius + 13 + (0.3 * radius + 2) * chosen
            where = {"x": x, "y": y, "text_anchor": "middle", "data_company": i}
            labels.append(svg("text", text(name, 20), css="name", **where))
    frame_size = f"0 0 {width} {window.height}"
    return svg("svg", *nodes, *labels, viewBox=frame_size, role="img", aria_label="The network")


def _looks(session: Session) -> dict[str, Look]:
    """By the name of the kind. Empty if all companies are plain."""
    return {
        kind: Look() if kind == "Company" else _KINDS[k % len(_KINDS)]
        for k, kind in enumerate(unwrap(session.run.model).observer.kinds)
    }


def _node(x: float, y: float, radius: float, failed: bool, look: Look) -> Html:
    """Failure shows in a cross, as well as in colour; and kinds in their shape."""
    paint = {"css": "failed"} if failed else {"css": "healthy", "fill": look.color}
    if look.corners:
        angles = 2 * np.pi * (np.arange(look.corners) / look.corners + look.turn)
        reach = radius * (1 + 3 / look.corners**2)
        corners = np.column_stack([np.sin(angles), -np.cos(angles)]) * reach + [x, y]
        body = svg("polygon", points=" ".join(map(_xy, corners)), **paint)
    elif failed:
        side = 1.9 * radius
        body = svg("rect", x=x - side / 2, y=y - side / 2, width=side, height=side, rx=2, **paint)
    else:
        body = svg("circle", cx=x, cy=y, r=radius, **paint)
    if not failed:
        return body
    arm = radius * (0.7 if look.corners else 0.96)
    cross = f"M{x - arm / 2:.1f} {y - arm / 2:.1f}l{arm:.1f} {arm:.1f}"
    cross += f"m0 {-arm:.1f}l{-arm:.1f} {arm:.1f}"
    return joined([body, svg("path", d=cross, css="cross", stroke_width=max(radius / 4.5, 1.2))])


def _xy(point: Floats) -> str:
    return f"{point[0]:.1f} {point[1]:.1f}"


def _overlap(one: tuple[float, ...], other: tuple[float, ...]) -> bool:
    return one[0] < other[2] and other[0] < one[2] and one[1] < other[3] and other[1] < one[3]
