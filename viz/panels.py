"""The parts of the page that are words and tables."""

from __future__ import annotations

from typing import Any

import numpy as np

from cascade_abm._economy.arrays import Matrix
from cascade_abm._face import inner
from cascade_abm._model.harm import harm
from cascade_abm._model.log import Entry, event_table, reason, subject
from cascade_abm._present.description import Description
from cascade_abm._present.pages import fragment
from cascade_abm._present.results import readback
from cascade_abm._text import amount, count, percent, without_noise

from .markup import Html, joined, link, table, tag
from .session import Session

_ROWS = 15


def headline(session: Session) -> Html:
    totals, economy = session.now.totals, session.run.model.economy
    lost = without_noise(totals.value_lost, inner(economy).baseline_total)
    figures = (
        ("tick", "Tick", f"{session.tick:,} of {session.scenario.ticks:,}"),
        (
            "failed bad" if totals.failed_count else "failed",
            "Failed",
            f"{totals.failed_count:,} of {len(economy.names):,}",
        ),
        ("lost", "Value lost" if lost >= 0 else "Above baseline", amount(abs(lost))),
        ("support", "Support", amount(totals.support)),
    )
    return joined(
        tag("div", joined([tag("span", label), tag("b", value)]), f"figure is-{css}")
        for css, label, value in figures
    )


def notices(session: Session) -> Html:
    """What must not go unnoticed in any view: repairs to the data, and the run's first warning."""
    found = [
        e.text
        for e in inner(session.run.model).witness.log
        if isinstance(e, Entry) and e.kind == "warning" and e.tick <= session.tick
    ]
    if session.run.regulated and session.tick == session.scenario.ticks:
        now, model = session.now, session.run.model
        ends = (now.totals.failed_count, now.totals.value_lost), (now.unregulated, now.lost_alone)
        worse = harm(model.regulator.policy.name, *ends, inner(model.economy).baseline_total)
        found[:0] = [worse] if worse else []
    if repaired := sum(f.count for f in inner(session.scenario).findings if f.level == "repair"):
        found.insert(0, f"{count(repaired, 'problem')} in the tables repaired: see Data.")
    return joined(
        tag("p", message, "notice")
        for message in [*inner(session.run.model.economy).warnings, *found][:2]
    )


def company(session: Session) -> Html:
    i, model, now = session.selected, session.run.model, session.now
    if i is None:
        return joined(
            [
                tag(
                    "p",
                    "Click a company to see its value, its holdings and why it failed.",
                    "muted",
                ),
                kinds(session),
                log(session, 12, brief=True),
            ]
        )
    frame, name = now.frame, model.economy.names[i]
    state = tag("span", "failed", "chip bad") if frame.failed[i] else tag("span", "healthy", "chip")
    outside = frame.outside_shares[i]
    scale, what = (outside, "Market value") if outside else (1.0, "Equity (wholly owned)")
    facts = [
        (what, amount(scale * frame.equity[i])),
        ("Threshold", amount(scale * frame.equity_thresholds[i])),
    ]
    facts += [("Support", amount(frame.support[i]))] * bool(frame.support[i])
    facts += [("Kind", type(model.companies[i]).__name__)] * bool(inner(model).witness.kinds)
    parts = [tag("h3", joined([name, state], " ")), table(["", ">"], facts)]
    if 0 <= inner(model).witness.first_failure[i] <= session.tick:
        failures = session.run.result.failures
        last = list(
            failures[
                (failures["company"] == name) & (failures["tick"] <= session.tick)
            ].itertuples()
        )[-1]
        parts.append(tag("p", f"Failed at tick {last.tick}: {reason(last)}.", "why"))
    for title, row in (("Holds", now.holdings[[i]]), ("Held by", now.holdings[:, [i]].T.tocsr())):
        order = [k for k in np.argsort(-row.data, kind="stable") if row.data[k]]
        rows = [(_marked(session, row.indices[k]), percent(row.data[k])) for k in order[:5]]
        parts.append(table([title, ">"], rows or [("nobody", "")], len(order) - 5))
    return joined(parts)


def kinds(session: Session) -> Html:
    failed, groups = session.now.frame.failed, inner(session.run.model).witness.kinds
    rows = [(kind, len(members), int(failed[members].sum())) for kind, members in groups.items()]
    return table(["Kind", "Companies>", "Failed>"], rows) if rows else Html()


def log(session: Session, most: int, brief: bool = False) -> Html:
    """The latest lines first. Only those that are shown are put into words."""
    model, lines = session.run.model, 0
    # An event at this very tick has not fired yet.
    entries = [
        e
        for e in inner(model).witness.log
        if e.tick < session.tick + (getattr(e, "kind", "") != "event")
    ]
    latest: list[Any] = []
    for entry in reversed(entries):
        if lines >= most:
            break
        latest.insert(0, entry)
        lines += len(entry.companies)
    if not latest:
        return tag("p", "Nothing has happened yet.", "muted")
    found = list(event_table(latest, model.economy.names).itertuples())[::-1][:most]
    rows = []
    for row in found:
        what, why = row.message, ""
        if row.kind == "failure":
            cut = len(subject(row.company)) + len(" fails")
            what, why = what[:cut], "" if brief else what[cut:]
        rows.append((row.tick, joined([tag("span", what, f"log-{row.kind}"), why])))
    return table(
        ["Tick>", "What happened"], rows, sum(len(e.companies) for e in entries) - len(rows)
    )


def allocation(session: Session) -> Html:
    model, now = session.run.model, session.now
    if not session.run.regulated:
        return tag(
            "p", "There is no regulator. Choose a policy on the left, or switch one on.", "muted"
        )
    frame, assets = now.frame, model.economy.asset_names
    order = np.lexsort((-frame.u1, -frame.support, -frame.shortfall))[: 2 * _ROWS]
    shares = None if now.allocation is None else now.allocation.shares
    rows = [
        (
            _marked(session, i),
            *(
                amount(value)
                for value in (
                    frame.u1[i] + frame.u2[i],
                    frame.assets[i],
                    frame.support[i],
                    frame.shortfall[i],
                )
            ),
            *([] if shares is None else [_basket(shares, i, assets)]),
        )
        for i in order
    ]
    columns = ["Company", "Demand>", "Gets>", "Support>", "Shortfall>"] + [
        "Its shares of assets"
    ] * (shares is not None)
    title = f"The {model.market.mode.name} market at tick {session.tick}"
    title += f": {amount(now.totals.support)} given, {amount(now.totals.taken)} taken"
    off = (
        ""
        if now.regulator_on
        else tag("p", "The regulator is off, so all hold their own assets.", "muted")
    )
    return joined([tag("h3", title), off, table(columns, rows, len(frame.failed) - len(rows))])


def study(session: Session, described: Description) -> Html:
    return Html(fragment(described, inner(session.scenario).books.companies.index))


def data_notes(session: Session) -> Html:
    """The scenario's own words, and whatever was repaired or skipped in its tables."""
    scenario = session.scenario
    about = tag("p", inner(scenario).spec.description)
    return joined([tag("h3", scenario.title), about, study(session, readback.describe(scenario))])


def _marked(session: Session, index: int) -> Html:
    mark = tag("span", " ✕", "bad") if session.now.frame.failed[index] else ""
    return joined([link(int(index), session.run.model.economy.names[index]), mark])


def _basket(shares: Matrix, company: int, assets: tuple[str, ...]) -> str:
    row = shares[[company]]
    order = np.argsort(-row.data)
    parts = [f"{percent(round(row.data[k], 2))} of {assets[row.indices[k]]}" for k in order[:2]]
    return ", ".join(parts) + ", …" * (len(order) > 2)
