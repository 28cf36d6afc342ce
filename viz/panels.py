"""The parts of the page that are words and tables."""

from __future__ import annotations

from typing import Any

import numpy as np

from cascade_abm import Analysis, Rescue, StressTest
from cascade_abm._economy.arrays import Matrix
from cascade_abm._face import inner
from cascade_abm._model.harm import harm
from cascade_abm._model.log import Entry, event_table, reason, subject
from cascade_abm._studies.readback import HEADINGS, read_back
from cascade_abm._text import amount, count, percent, rough, without_noise

from .markup import Html, bar, joined, link, table, tag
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
        ("lost", "Value lost" if lost >= 0 else "Above baseline", rough(abs(lost))),
        ("support", "Support", rough(totals.support)),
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


def analysis(found: Analysis) -> Html:
    labels, waves = inner(found.economy).companies, found.best.waves

    def some(names: list[str], most: int = 12) -> Html:
        more = [f"and {len(names) - most:,} more"] * (len(names) > most)
        return joined([*(link(labels.index(name), name) for name in names[:most]), *more], ", ")

    rows = [(f"Wave {number}", some(wave)) for number, wave in enumerate(waves[:8], start=1)]
    rows += [("Later", some([name for wave in waves[8:] for name in wave]))] * (len(waves) > 8)
    rows += [("Only in a panic", some(found.self_fulfilling))] * bool(found.self_fulfilling)
    weak = found.weak_points(8)
    near = [
        (link(labels.index(n), n), percent(d), bar(d / (max(weak.values()) or 1)))
        for n, d in weak.items()
    ]
    left = [tag("h3", "Who fails"), tag("div", table(["", ""], rows or [("Nobody", "")]), "waves")]
    left += [tag("h3", "Weak points"), table(["Company", "Can still lose>", "~"], near)] * bool(
        near
    )
    right = [tag("h3", "What the paper's theorems say"), table(["", ""], found._sentences())]
    right += [tag("h3", "Dependency"), tag("p", found._dependence_sentence())]
    return _report(found.verdict, found.warnings, left, right, bad=bool(waves or found._stranded))


def stress(test: StressTest, session: Session) -> Html:
    labels = inner(session.run.model.economy).companies
    top, fragile = test.shocks.head(_ROWS), test.companies[test.companies["falls"] > 0]
    shocks = [
        (
            link(labels.index(r.name), r.name) if test.loss is None else r.name,
            f"{r.failed:,}",
            bar(r.failed / (top["failed"].max() or 1), "bad"),
            amount(r.value_lost),
        )
        for r in top.itertuples()
    ]
    falls = [
        (link(labels.index(r.name), r.name), f"{r.falls:,}", bar(r.falls / fragile["falls"].max()))
        for r in fragile.head(_ROWS).itertuples()
    ]
    left = [
        tag("h3", "Whose trouble hurts most"),
        table(
            [f"If this {test._what}", "Failed>", "~", "Value lost>"],
            shocks,
            len(test.shocks) - _ROWS,
        ),
    ]
    right = [tag("h3", "Who falls most often")]
    right.append(
        table(["Company", "Times>", "~"], falls, len(fragile) - _ROWS)
        if falls
        else tag("p", "No shock brings down another company.")
    )
    return _report(test.verdict, test.warnings, left, right)


def rescue(plan: Rescue, curve: Any) -> Html:
    labels, support = inner(plan.unaided.economy).companies, plan.support
    largest = max(support.values(), default=1)
    rows = [
        (link(labels.index(n), n), amount(v), bar(v / largest, "good"))
        for n, v in list(support.items())[:10]
    ]
    left = [
        tag("h3", "Who gets what"),
        table(["Company", "Support>", "~"], rows, len(support) - 10)
        if rows
        else tag("p", "Nobody."),
    ]
    if plan.unaided.failed.any():
        still = f"Still failing: {labels.listed(plan.equilibrium.failed)}. " * bool(plan.failed)
        left.append(tag("p", still + plan._assurance(), "muted"))
    right = [tag("h3", "What a budget buys")]
    if curve is None:
        right.append(tag("p", "Working on it …", "muted"))
    else:
        steps = curve.drop_duplicates("failed")
        steps = steps.iloc[np.unique(np.linspace(0, len(steps) - 1, 12).round().astype(int))]
        worst = steps["failed"].max() or 1
        right.append(
            table(
                ["Support>", "Failed>", "~"],
                [
                    (amount(r.cost), f"{r.failed:,}", bar(r.failed / worst, "bad"))
                    for r in steps.itertuples()
                ],
            )
        )
    return _report(plan.verdict, plan.warnings, left, right)


def data_notes(session: Session) -> Html:
    """The scenario's own words, and whatever was repaired or skipped in its tables."""
    scenario, economy = session.scenario, session.run.model.economy
    found = read_back(scenario)["readback"]
    parts = [
        tag("h3", scenario.title),
        tag("p", f"{inner(economy).size_in_words}. {inner(scenario).spec.description}"),
    ]
    for part, lines in found.items():
        parts += [tag("h3", HEADINGS[part]), tag("pre", "\n".join(lines))] * bool(lines)
    parts += [
        tag("p", warning, "notice")
        for warning in (*inner(economy).warnings, *inner(scenario).cautions)
    ]
    return joined(
        parts
        + [
            tag("pre", "\n".join(f.lines()), "notice" * (f.level == "repair"))
            for f in inner(scenario).findings
        ]
    )


def _report(
    verdict: str, warnings: Any, left: list[Html], right: list[Html], bad: bool = False
) -> Html:
    columns = joined(tag("div", joined(side)) for side in (left, right))
    notices = (tag("p", warning, "notice") for warning in warnings)
    return joined([tag("h2", verdict, "bad" * bad), *notices, tag("div", columns, "columns")])


def _marked(session: Session, index: int) -> Html:
    mark = tag("span", " ✕", "bad") if session.now.frame.failed[index] else ""
    return joined([link(int(index), session.run.model.economy.names[index]), mark])


def _basket(shares: Matrix, company: int, assets: tuple[str, ...]) -> str:
    row = shares[[company]]
    order = np.argsort(-row.data)
    parts = [f"{percent(round(row.data[k], 2))} of {assets[row.indices[k]]}" for k in order[:2]]
    return ", ".join(parts) + ", …" * (len(order) > 2)
