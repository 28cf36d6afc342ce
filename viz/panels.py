"""The parts of the page that are words."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from cascade_abm._economy.arrays import Matrix
from cascade_abm._economy.caveats import forced_terms
from cascade_abm._facade import unwrap
from cascade_abm._model.harm import harm
from cascade_abm._model.log import Dealings, Entry, Failures, reason, subject
from cascade_abm._present.results.losses import made_up_of
from cascade_abm._text import amount, bare_amount, count, percent, without_noise

from .markup import Html, joined, link, table, tag, way_to
from .session import Session

_TIES, _LINES = 5, 12


def about(session: Session) -> Html:
    """What the scenario says of itself, or else what is in it."""
    setup = unwrap(session.scenario)
    words = setup.spec.description or f"{session.sheets.size_in_words}."
    if session.work.before_shock is not None:
        words = (
            f"One shock of the stress test, in place of the scenario's own events, kinds and "
            f"regulator. {setup.events[0].describe()}"
        )
    return joined([tag("h1", setup.title), tag("p", words)], " ")


def headline(session: Session) -> Html:
    totals, sheets = session.now.totals, session.sheets
    money = partial(bare_amount, unit=sheets.unit)
    unit = f" ({sheets.unit})" if sheets.unit else ""
    lost = without_noise(totals.value_lost, sheets.baseline_total)
    failed = f"{totals.failed_count:,} of {len(sheets.names):,}"
    parts = [
        _figure("tick", "Tick", f"{session.tick:,} of {session.scenario.ticks:,}"),
        _figure("failed bad" if totals.failed_count else "failed", "Failed", failed),
        _figure("lost", ("Value lost" if lost >= 0 else "Value gained") + unit, money(abs(lost))),
    ]
    if sheets.claims.debts is not None:
        for who, part in lost_by(session, -1).items():
            label = who.capitalize() + (" lose" if part >= 0 else " gain")
            parts.append(_figure(f"{who} part", label, money(abs(part))))
    return joined([*parts, _figure("support", f"Support{unit}", money(totals.support))])


def lost_by(session: Session, tick: int) -> dict[str, float]:
    """The two parts of the value lost at a tick up to that on screen, which is −1."""
    totals = session.run.moments[tick % (session.tick + 1)].totals
    parts = totals.value_lost - totals.lost_by_creditors, totals.lost_by_creditors
    exact = (without_noise(part, session.sheets.baseline_total) for part in parts)
    return dict(zip(("shareholders", "creditors"), exact, strict=True))


def _figure(css: str, label: str, value: str) -> Html:
    return tag("div", joined([tag("span", label), tag("b", value)]), f"figure is-{css}")


def notice_texts(session: Session) -> list[str]:
    """What must not go unnoticed in any view: the first warnings of the economy and the run."""
    found = [e.text for e in session.log if isinstance(e, Entry) and e.kind == "warning"]
    if session.run.regulated and session.tick == session.scenario.ticks:
        now, policy = session.now, session.run.model.regulator.policy
        ends = (now.totals.failed_count, now.totals.value_lost), (now.unregulated, now.lost_alone)
        worse = harm(policy.name, *ends, session.sheets.baseline_total)
        found[:0] = [worse] if worse else []
    return [*session.sheets.warnings, *found][:2]


def notices(session: Session) -> Html:
    findings, lines = unwrap(session.scenario).findings, notice_texts(session)
    repaired = sum(finding.count for finding in findings if finding.level == "repair")
    doubts = sum(finding.level == "warning" for finding in findings)
    told = [f"{count(repaired, 'problem')} in the tables repaired"] * bool(repaired)
    told += [f"{count(doubts, 'warning')} about the tables"] * bool(doubts)
    if told:
        lines.insert(0, joined([", and ".join(told), ": ", way_to("Data", "see Data"), "."]))
    return joined(tag("p", line, "notice") for line in lines)


def company(session: Session) -> Html:
    i, now, sheets = session.selected, session.now, session.sheets
    if i is None:
        hint = "Click a company to see its value, its ties to others and why it failed."
        return joined(
            [tag("p", hint, "muted"), _losses(session), _kinds(session), _latest(session)]
        )
    failed, name = now.frame.failed[i], sheets.names[i]
    state = tag("span", "failed", "chip bad") if failed else tag("span", "healthy", "chip")
    parts = [tag("h3", joined([name, state], " "))]
    if session.has_failed[i]:
        failures = session.run.result.failures
        own = failures[(failures["company"] == name) & (failures["tick"] <= session.tick)]
        last = list(own.itertuples())[-1]
        why = f"Failed at tick {last.tick}: {reason(last, sheets.unit)}. "
        parts.append(tag("p", joined([why, way_to("Path/chain", "Trace it back")]), "why"))
    if terms := forced_terms(sheets, now.frame.forced & (np.arange(len(sheets.names)) == i)):
        parts.append(tag("p", f"It is forced to fail: {terms}.", "why"))
    parts.append(table(["", ">"], _facts(session, i)))
    if sheets.loans.nnz:
        money = partial(bare_amount, unit=sheets.unit)
        parts += _ties(session, i, now.sheets.loans, ("Lends to", "Borrows from"), money)
    if sheets.cross_holdings.nnz or now.sheets.cross_holdings.nnz or not sheets.loans.nnz:
        parts += _ties(session, i, now.sheets.cross_holdings, ("Holds", "Held by"), percent)
    return joined(parts)


def _facts(session: Session, i: int) -> Iterator[tuple[str, str]]:
    frame, sheets, values = session.now.frame, session.sheets, session.now.debt_values
    money, debts = partial(amount, unit=sheets.unit), sheets.claims.debts
    if sheets.groups and sheets.groups[i]:
        yield "Group", sheets.groups[i]
    if unwrap(session.run.model).observer.kinds:
        yield "Kind", type(session.run.model.companies[i]).__name__
    yield "Equity", money(frame.equity[i])
    yield "Fails below", money(frame.equity_thresholds[i])
    value = frame.outside_shares[i] * sheets.claims.share_values(frame.equity, frame.forced)[i]
    yield "Market value", money(value) if frame.outside_shares[i] else "wholly owned"
    if debts is not None and values is not None:
        yield "Own assets", money(frame.assets[i])
        yield "Liabilities", money(debts.liabilities[i])
        if debts.owed_inside[i]:
            yield "… in the network", money(debts.owed_inside[i])
        if values[i] < 1:
            yield "Its debt is worth", percent(values[i])
    if frame.support[i]:
        yield "Support", money(frame.support[i])


def _ties(
    session: Session, i: int, matrix: Matrix, titles: tuple[str, str], form: Callable[[float], str]
) -> Iterator[Html]:
    for title, row in zip(titles, (matrix[[i]], matrix[:, [i]].T.tocsr()), strict=True):
        order = [k for k in np.argsort(-row.data, kind="stable") if row.data[k]]
        rows = [(_marked(session, row.indices[k]), form(row.data[k])) for k in order[:_TIES]]
        yield table([title, ">"], rows or [("nobody", "")], len(order) - _TIES, "Companies/own")


def _losses(session: Session) -> Html:
    facts = made_up_of(session.now.losses._asdict(), session.sheets.unit)
    return joined(tag("p", f"The change in value: {words}.", "losses") for _, words in facts)


def _kinds(session: Session) -> Html:
    failed, groups = session.now.frame.failed, unwrap(session.run.model).observer.kinds
    rows = [(kind, len(members), int(failed[members].sum())) for kind, members in groups.items()]
    return table(["Kind", "Companies>", "Failed>"], rows) if rows else Html()


def _latest(session: Session) -> Html:
    """The log's last lines, but for deals, which would crowd out the failures."""
    entries, names = session.log, session.sheets.names
    rows: list[tuple[int, Html]] = []
    for entry in reversed(entries):
        if len(rows) >= _LINES:
            break
        if not isinstance(entry, Dealings):
            kind = "failure" if isinstance(entry, Failures) else entry.kind
            for position, i in enumerate(entry.companies[:_LINES].tolist()):
                who = subject(names[i]) if i >= 0 else ""
                words = (
                    f"{who} fails"
                    if isinstance(entry, Failures)
                    else entry.words(position, who, session.sheets.unit)
                )
                rows.append((entry.tick, tag("span", words, f"log-{kind}")))
    if not entries:
        return tag("p", "Nothing has happened yet.", "muted")
    more = sum(len(entry.companies) for entry in entries) - len(rows[:_LINES])
    return table(["Tick>", "What happened"], rows[:_LINES], more, "Log")


def _marked(session: Session, index: int) -> Html:
    mark = tag("span", " ✕", "bad") if session.now.frame.failed[index] else ""
    return joined([link(int(index), session.sheets.names[index]), mark])
