"""The network as SVG. The layout depends on the network alone, so nothing jumps during a run."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cascade_abm import Scenario, equilibrium
from cascade_abm import _tolerances as tolerances
from cascade_abm._economy.arrays import Floats, Ints, Matrix
from cascade_abm._present.figures.layout import HEALTHY, links, most_relevant, positions, sizes
from cascade_abm._text import amount

from .markup import Html, joined, svg, tag, text
from .session import Session

MOST_SHOWN = 120
_MOST_LINKS = 350
_MARGIN = 14


class Marker(NamedTuple):
    """How a kind of company is drawn: a regular polygon, or with no corners a circle."""

    corners: int = 0
    color: str = HEALTHY
    turn: float = 0.0
    """The rotation, as a fraction of a full turn."""


_KINDS = (
    Marker(4, "#8e44ad"),
    Marker(3, "#1b7f5c"),
    Marker(6, "#0f8fa8"),
    Marker(3, "#7a5c1e", 0.5),
    Marker(5, "#44505c"),
)


class Window(NamedTuple):
    """The pane's size, and how the drawing is zoomed and moved in it."""

    width: int
    height: int
    scale: float = 1.0
    x: float = 0.0
    y: float = 0.0


@dataclass(frozen=True, eq=False)
class NetworkLayout:
    """Which companies are drawn, where and how large, apart from the size of the pane."""

    kind: str
    """Either "spring" or "clusters"."""
    shown: Ints
    points: Floats
    """Of shape (shown, 2), in the unit square."""
    sizes: Floats

    @staticmethod
    def of(scenario: Scenario, kind: str) -> NetworkLayout:
        """Lay out a scenario.

        Of a large one, those around the failures at equilibrium are shown.
        """
        economy, after = scenario.economy, scenario.economy_after_events
        large = len(economy.names) > MOST_SHOWN
        failed = equilibrium(after).failed if large else after.forced_failures
        shown = most_relevant(economy, failed, MOST_SHOWN)
        points = positions(after if kind == "clusters" else economy, shown, kind)
        return NetworkLayout(kind, shown, points, sizes(economy, shown))

    def placed(self, window: Window) -> tuple[Floats, Floats]:
        """Return the centres and radii in pixels. Zooming grows the gaps more than the markers."""
        width, height = window.width, window.height
        largest = float(np.clip(0.17 * np.sqrt(width * height / len(self.shown)), 5, 26))
        side = largest + (30 if len(self.shown) <= 20 else 10)
        box = np.array([width - 2 * side, height - 3 * _MARGIN - 2 * largest])
        centres = (self.points * [1, -1] + [0, 1]) * box + [side, _MARGIN + largest]
        radii = largest * (0.45 + 0.55 * self.sizes) * window.scale**0.3
        return centres * window.scale + [window.x, window.y], radii


def heading(session: Session) -> str:
    if not session.now.claims.loans.nnz:
        return "Who holds whom"
    return "Holdings and loans" if session.now.claims.cross_holdings.nnz else "Who lends to whom"


def legend(layout: NetworkLayout, session: Session) -> Html:
    """Say what the markers and arrows mean, and what is left out."""

    def item(mark: Html, words: str) -> Html:
        return tag("span", joined([svg("svg", mark, viewBox="0 0 16 16"), words]))

    markers = _markers(session)
    items = [item(_node(8, 8, 6, False, marker), kind) for kind, marker in markers.items()]
    items = items or [item(_node(8, 8, 6, False, Marker()), "healthy")]
    items.append(item(_node(8, 8, 6, True, Marker()), "failed"))
    size, notes = len(session.baseline.names), []
    if len(layout.shown) < size:
        notes.append(f"the {len(layout.shown)} most relevant of {size:,} companies")
    for noun, matrix, words in _link_kinds(session):
        items.append(item(svg("path", d="M0 8h16", css=f"link {noun}", stroke_width=2), words))
        if (total := matrix[layout.shown][:, layout.shown].count_nonzero()) > _MOST_LINKS:
            their = "their " if len(layout.shown) < size else ""
            notes.append(f"the {_MOST_LINKS} largest of {their}{total:,} {noun}s")
    sentences = [f"Showing {'; '.join(notes)}."] if notes else []
    if session.selected is not None and session.selected not in layout.shown:
        sentences.append("The selected company is not among them.")
    if layout.kind == "clusters":
        sentences.append("Left: those whose assets do not sustain their threshold.")
    return joined([*items, tag("span", "size: own assets"), tag("div", " ".join(sentences))])


def arrows(layout: NetworkLayout, session: Session, window: Window) -> Html:
    """Draw the holdings and loans. They seldom change, so they are apart from the companies."""
    parts = [
        arrow
        for noun, matrix, _ in _link_kinds(session)
        for arrow in _arrows(layout, matrix, noun, session.selected, window)
    ]
    return svg("svg", *parts, viewBox=f"0 0 {window.width} {window.height}")


def _link_kinds(session: Session) -> list[tuple[str, Matrix, str]]:
    """List the holdings and the loans at this tick, if any: a noun, the matrix and its legend."""
    both = [
        ("holding", session.now.claims.cross_holdings, "holder → held"),
        ("loan", session.now.claims.loans, "lender → borrower"),
    ]
    return [(noun, matrix, words) for noun, matrix, words in both if matrix.nnz]


def _arrows(
    layout: NetworkLayout, matrix: Matrix, noun: str, selected: int | None, window: Window
) -> Iterator[Html]:
    """Draw a curved arrow for the largest entries of a matrix, and all the selected company's."""
    centres, radii = layout.placed(window)
    radii = np.where(layout.shown == selected, 1.3 * radii + 2, radii)  # outside its ring
    sources, targets, values, total = links(matrix, layout.shown, matrix.nnz)
    own = (layout.shown[sources] == selected) | (layout.shown[targets] == selected)
    drawn = np.flatnonzero(own | (np.arange(total) < _MOST_LINKS))[::-1]
    faintest = 0.7 if noun == "loan" else 0.35  # dashes have less ink
    faint = float(np.clip(60 * window.scale / max(len(drawn), 1), faintest, 1))
    emphasis = float(np.clip(20 / max(own.sum(), 1), 0.3, 0.85))
    curve = 0.16 if noun == "loan" else 0.07  # so that a loan does not hide a holding
    for k in drawn:
        start, end, weight = centres[sources[k]], centres[targets[k]], values[k] / values[0]
        along = (end - start) / (np.hypot(*(end - start)) + tolerances.NOISE)
        across = np.array([-along[1], along[0]])
        bend = (start + end) / 2 + across * curve * np.hypot(*(end - start))
        arrival = (end - bend) / (np.hypot(*(end - bend)) + tolerances.NOISE)
        thick = (0.6 + 2.4 * weight) if len(drawn) < 60 else 0.8
        tip, head = end - arrival * (radii[targets[k]] + 3), 4.5 + 2 * thick
        base, wing = tip - arrival * head, np.array([-arrival[1], arrival[0]]) * head * 0.42
        dimmed = 0.5 if selected in layout.shown and not own[k] else 1
        opacity = emphasis if own[k] else dimmed * faint * (0.4 + 0.5 * weight)
        shaft = svg(
            "path", d=f"M{_xy(start)}Q{_xy(bend)} {_xy(base)}", stroke_width=thick, fill="none"
        )
        point = svg("path", d=f"M{_xy(tip)}L{_xy(base + wing)} {_xy(base - wing)}Z", stroke="none")
        css = f"link {noun} mine" if own[k] else f"link {noun}"
        yield svg("g", shaft, point, css=css, opacity=opacity)


def companies(layout: NetworkLayout, session: Session, window: Window) -> Html:
    """Draw each company's marker at this tick, and as many names as do not overlap."""
    centres, radii = layout.placed(window)
    sheets, frame, width = session.baseline, session.now.frame, window.width
    markers, agents = _markers(session), session.run.model.companies
    nodes, labels = [], []
    # The boxes that a name must not cover: left, top, right and bottom.
    taken = np.hstack([centres - radii[:, None], centres + radii[:, None]]).tolist()
    # Names go first to the selected company, then to the failed, then to the largest.
    order = np.lexsort((-radii, ~frame.failed[layout.shown], layout.shown != session.selected))
    for k in order.tolist():
        i, (x, y), radius = int(layout.shown[k]), centres[k].tolist(), float(radii[k])
        radius = max(radius, 6) if frame.failed[i] else radius  # never too small to be seen
        chosen, name = i == session.selected, sheets.names[i]
        ring = svg("circle", cx=x, cy=y, r=1.3 * radius + 2, css="ring") if chosen else ""
        hint = svg("title", f"{name}: equity {amount(frame.equity[i], sheets.unit)}")
        mark = _node(x, y, radius, frame.failed[i], markers.get(type(agents[i]).__name__, Marker()))
        nodes.append(svg("g", hint, ring, mark, data_company=i))
        if not (0 <= x <= width and 0 <= y <= window.height):
            continue
        half = sum(3.3 if letter.isascii() else 6 for letter in name[:20])
        x = min(max(x, half + 4), width - half - 4)
        box = (x - half, y + radius + 2, x + half, y + radius + 14)
        if chosen or len(radii) <= 12 or not any(_overlap(box, other) for other in taken):
            taken.append(box)
            y += radius + 13 + (0.3 * radius + 2 if chosen else 0)  # below its ring
            where = {"x": x, "y": y, "text_anchor": "middle", "data_company": i}
            labels.append(svg("text", text(name, 20), css="name", **where))
    frame_size = f"0 0 {width} {window.height}"
    return svg("svg", *nodes, *labels, viewBox=frame_size, role="img", aria_label="The network")


def _markers(session: Session) -> dict[str, Marker]:
    """Map the name of each kind of company to its marker. Empty if all companies are plain."""
    return {
        kind: Marker() if kind == "Company" else _KINDS[k % len(_KINDS)]
        for k, kind in enumerate(session.run.observer.kinds)
    }


def _node(x: float, y: float, radius: float, failed: bool, marker: Marker) -> Html:
    """Draw one marker. Failure shows in a cross as well as in colour, and the kind in its shape."""
    paint = {"css": "failed"} if failed else {"css": "healthy", "fill": marker.color}
    if marker.corners:
        angles = 2 * np.pi * (np.arange(marker.corners) / marker.corners + marker.turn)
        reach = radius * (1 + 3 / marker.corners**2)
        corners = np.column_stack([np.sin(angles), -np.cos(angles)]) * reach + [x, y]
        body = svg("polygon", points=" ".join(map(_xy, corners)), **paint)
    elif failed:
        side = 1.9 * radius
        body = svg("rect", x=x - side / 2, y=y - side / 2, width=side, height=side, rx=2, **paint)
    else:
        body = svg("circle", cx=x, cy=y, r=radius, **paint)
    if not failed:
        return body
    arm = radius * (0.7 if marker.corners else 0.96)
    cross = f"M{x - arm / 2:.1f} {y - arm / 2:.1f}l{arm:.1f} {arm:.1f}"
    cross += f"m0 {-arm:.1f}l{-arm:.1f} {arm:.1f}"
    return joined([body, svg("path", d=cross, css="cross", stroke_width=max(radius / 4.5, 1.2))])


def _xy(point: Floats) -> str:
    return f"{point[0]:.1f} {point[1]:.1f}"


def _overlap(one: Sequence[float], other: Sequence[float]) -> bool:
    return one[0] < other[2] and other[0] < one[2] and one[1] < other[3] and other[1] < one[3]
