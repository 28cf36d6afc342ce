"""The panels of the page that are text, as HTML."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from cascade_abm._economy.arrays import Matrix
from cascade_abm._economy.caveats import forced_terms
from cascade_abm._facade import unwrap
from cascade_abm._model.events import in_words
from cascade_abm._model.failures import Failures, reason
from cascade_abm._model.harm import harm
from cascade_abm._model.log import Dealings, Entry, subject
from cascade_abm._present.results.losses import made_up_of
from cascade_abm._text import amount, count, percent, without_noise

from . import transmission
from .markup import LEFT, RIGHT, Html, joined, link, table, tag, view_link
from .session import Session

_MOST_COUNTERPARTIES, _MOST_LINES = 5, 12


def about(session: Session) -> Html:
    """The scenario's title, its description or else its size, what to watch, and its source."""
    setup = unwrap(session.scenario)
    words = setup.spec.description or f"{session.baseline.size_in_words}."
    if session.edits.before_shock is not None:
        replaced = "events" if setup.spec.kinds else "events and regulator"
        words = (
            f"One shock of the stress test, in place of the scenario's own {replaced}. "
            f"{in_words(setup.events[0])}"
        )
    parts = [tag("h1", setup.title), tag("p", words)]
    if setup.spec.source:
        source = joined([tag("summary", "Source"), tag("div", setup.spec.source, "card")])
        parts.append(tag("details", source, "source"))
    if session.changed and session.edits.before_shock is None:
        caution = "The words above are of the scenario as it was loaded."
        parts.append(tag("div", joined([tag("b", "Changed"), caution], " "), "watch changed"))
    elif setup.spec.watch and session.edits.before_shock is None:
        parts.append(tag("div", joined([tag("b", "Watch"), setup.spec.watch], " "), "watch"))
    return joined(parts, " ")


def headline(session: Session) -> Html:
    """The figures at the top: the tick, the failures, the value lost and the support."""
    totals, sheets = session.now.totals, session.baseline
    money = partial(amount, unit=sheets.unit)
    lost = without_noise(totals.value_lost, sheets.baseline_total)
    failed = f"{totals.failed_count:,} of {len(sheets.names):,}"
    # A run that starts above the baseline has gained nothing by that.
    gained = "Above baseline" if lost_by(session, 0)["shareholders"] < 0 else "Value gained"
    figures = [
        _figure("tick", "Tick", f"{session.tick:,} of {session.scenario.ticks:,}"),
        _figure("failed bad" if totals.failed_count else "failed", "Failed", failed),
        _figure("lost", "Value lost" if lost >= 0 else gained, money(abs(lost))),
    ]
    if sheets.claims.debts is not None:
        for who, loss in lost_by(session, session.tick).items():
            label = who.capitalize() + (" lose" if loss >= 0 else " gain")
            figures.append(_figure(f"{who} part", label, money(abs(loss))))
    cash = without_noise(float(session.now.cash_given.clip(min=0).sum()), sheets.baseline_total)
    label = "Support and cash" if cash else "Support"
    return joined([*figures, _figure("support", label, money(totals.support + cash))])


def lost_by(session: Session, tick: int) -> dict[str, float]:
    """Split the value lost at a tick between outside shareholders and outside creditors."""
    totals = session.run.moments[tick].totals
    losses = totals.value_lost - totals.lost_by_creditors, totals.lost_by_creditors
    exact = (without_noise(loss, session.baseline.baseline_total) for loss in losses)
    return dict(zip(("shareholders", "creditors"), exact, strict=True))


def _figure(css: str, label: str, value: str) -> Html:
    return tag("div", joined([tag("span", label), tag("b", value)]), f"figure is-{css}")


def notice_texts(session: Session) -> list[str]:
    """Return the first two warnings of the economy and the run, which every view shows."""
    warnings = [e.text for e in session.log if isinstance(e, Entry) and e.kind == "warning"]
    if session.run.regulated and session.tick == session.scenario.ticks:
        now, policy = session.now, session.run.model.regulator.policy
        regulated = now.totals.failed_count, now.totals.value_lost
        unregulated = now.unregulated_failures, now.unregulated_loss
        if worse := harm(policy.name, regulated, unregulated, session.baseline.baseline_total):
            warnings.insert(0, worse)
    return [*session.baseline.warnings, *warnings][:2]


def notices(session: Session) -> Html:
    """The warnings above the views, after a count of what was found in the tables."""
    findings, lines = unwrap(session.scenario).findings, notice_texts(session)
    repaired = sum(finding.count for finding in findings if finding.level == "repair")
    warned = sum(finding.level == "warning" for finding in findings)
    counts = [f"{count(repaired, 'problem')} in the tables repaired"] if repaired else []
    if warned:
        counts.append(f"{count(warned, 'warning')} about the tables")
    if counts:
        lines.insert(0, joined([", and ".join(counts), ": ", view_link("Data", "see Data"), "."]))
    return joined(tag("p", line, "notice") for line in lines)


def company(session: Session) -> Html:
    """The selected company at this tick, or an overview of the run if none is selected."""
    i, now, sheets, claims = session.selected, session.now, session.baseline, session.now.claims
    if i is None:
        hint = f"Click any {sheets.noun} to see its value, its ties to others and why it failed."
        overview = _losses(session), _kinds(session), _latest(session)
        return joined([tag("p", hint, "muted"), *overview])
    failed, name = now.frame.failed[i], sheets.names[i]
    state = tag("span", "failed", "chip bad") if failed else tag("span", "healthy", "chip")
    elements = [tag("h3", joined([name, state], " "))]
    if session.has_failed[i]:
        failures = session.run.result.failures
        own = failures[(failures["company"] == name) & (failures["tick"] <= session.tick)]
        last = list(own.itertuples())[-1]
        why = f"Failed at tick {last.tick}: {reason(last, sheets.unit)}. "
        elements.append(tag("p", joined([why, view_link("Path/chain", "Trace it back")]), "why"))
    if terms := forced_terms(sheets, now.frame.forced & (np.arange(len(sheets.names)) == i)):
        how = "is in default" if session.run.result._defaulted[i] else "is forced to fail"
        elements.append(tag("p", f"It {how}: {terms}.", "why"))
    elements.append(table([("", LEFT), ("", RIGHT)], _facts(session, i)))
    if claims.loans.nnz:
        money = partial(amount, unit=sheets.unit)
        elements += _counterparties(session, i, claims.loans, ("Lends to", "Borrows from"), money)
    # A company that has sold all its holdings is still said to hold nobody.
    if sheets.cross_holdings.nnz or claims.cross_holdings.nnz or not claims.loans.nnz:
        elements += _counterparties(
            session, i, claims.cross_holdings, ("Holds", "Held by"), percent
        )
    return joined(elements)


def _facts(session: Session, i: int) -> Iterator[tuple[str, str]]:
    """Yield the lines of company `i`'s balance sheet at this tick."""
    frame, sheets, values = session.now.frame, session.baseline, session.now.debt_values
    money, debts = partial(amount, unit=sheets.unit), session.now.claims.debts
    if sheets.groups and sheets.groups[i]:
        yield "Group", sheets.groups[i]
    if session.run.observer.kinds:
        yield "Kind", type(session.run.model.companies[i]).__name__
    yield "Equity", money(frame.equity[i])
    yield "Fails below", money(frame.equity_thresholds[i])
    if not frame.failed[i]:
        buffer = without_noise(session.now.buffers[i], frame.equity[i])
        left = transmission.buffers_left(session)[i]
        yield "Capital buffer", money(buffer) + ("" if np.isnan(left) else f" ({abs(left):.0%})")
    if sheets.has_capital_ratio:
        first = session.run.moments[0]
        ratios = (moment.frame.capital(sheets).ratios[i] for moment in (first, session.now))
        yield "Capital ratio", " → ".join("none" if np.isnan(it) else f"{it:.2%}" for it in ratios)
    value = frame.outside_shares[i] * sheets.claims.share_values(frame.equity, frame.forced)[i]
    yield "Market value", money(value) if frame.outside_shares[i] else "wholly owned"
    if debts is not None and values is not None:
        yield "External assets", money(frame.assets[i])
        yield "Liabilities", money(debts.liabilities[i])
        if debts.owed_inside[i]:
            yield "… in the network", money(debts.owed_inside[i])
        if values[i] < 1:
            yield "Its debt is worth", percent(values[i])
    if frame.cash[i]:
        yield "Cash", money(without_noise(frame.cash[i], abs(sheets.baseline_equity[i])))
    for total, out, back in (
        (frame.sold[i], "Assets sold", "Assets bought"),
        (frame.repaid[i], "Debt repaid", "Borrowed outside"),
        (frame.called[i], "Loans called in", "Lent since tick 0"),
    ):
        if total:
            yield out if total > 0 else back, money(abs(total))
    if frame.support[i]:
        yield "Support", money(frame.support[i])
    if (cash := session.now.cash_given[i]) > 0:
        yield "Cash given", money(cash)


def _counterparties(
    session: Session, i: int, matrix: Matrix, titles: tuple[str, str], write: Callable[[float], str]
) -> Iterator[Html]:
    """Yield two tables: the largest entries in row `i` of the matrix, and those in column `i`."""
    for title, row in zip(titles, (matrix[[i]], matrix[:, [i]].T.tocsr()), strict=True):
        order = [k for k in np.argsort(-row.data, kind="stable") if row.data[k]]
        top, columns = order[:_MOST_COUNTERPARTIES], [(title, LEFT), ("", RIGHT)]
        rows = [(_marked(session, row.indices[k]), write(row.data[k])) for k in top]
        yield table(columns, rows or [("nobody", "")], len(order) - len(top), "Companies/own")


def _losses(session: Session) -> Html:
    facts = made_up_of(session.now.losses._asdict(), session.baseline.unit)
    return joined(tag("p", f"The change in value: {words}.", "losses") for _, words in facts)


def _kinds(session: Session) -> Html:
    failed, groups = session.now.frame.failed, session.run.observer.kinds
    rows = [(kind, len(members), int(failed[members].sum())) for kind, members in groups.items()]
    columns = [("Kind", LEFT), (session.baseline.noun.plural_heading, RIGHT), ("Failed", RIGHT)]
    return table(columns, rows) if rows else Html()


def _latest(session: Session) -> Html:
    """The last lines of the log, without trades, which would crowd out the failures."""
    entries, names = session.log, session.baseline.names
    rows: list[tuple[int, Html]] = []
    for entry in reversed(entries):
        if len(rows) >= _MOST_LINES:
            break
        if not isinstance(entry, Dealings):
            kind = "failure" if isinstance(entry, Failures) else entry.kind
            for position, i in enumerate(entry.companies[:_MOST_LINES].tolist()):
                who = subject(names[i]) if i >= 0 else ""
                words = (
                    f"{who} fails"
                    if isinstance(entry, Failures)
                    else entry.words(position, who, session.baseline.unit)
                )
                rows.append((entry.tick, tag("span", words, f"log-{kind}")))
    if not entries:
        return tag("p", "Nothing is in the log yet.", "muted")
    more = sum(len(entry.companies) for entry in entries) - len(rows[:_MOST_LINES])
    return table([("Tick", RIGHT), ("What happened", LEFT)], rows[:_MOST_LINES], more, "Log")


def _marked(session: Session, index: int) -> Html:
    """A link to a company, with a cross if it has failed."""
    mark = tag("span", " ✕", "bad") if session.now.frame.failed[index] else ""
    return joined([link(int(index), session.baseline.names[index]), mark])
