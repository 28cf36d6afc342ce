"""What a static study looks at, and what of a scenario it leaves out."""

from __future__ import annotations

import warnings

from .._economy.economy import Economy
from .._errors import CascadeWarning, InputError
from .._scenario.scenario import Scenario
from .._text import listing


def economy_of(
    subject: Economy | Scenario, *, after_events: bool
) -> tuple[Economy, tuple[str, ...]]:
    """The economy, and the warnings that belong with any result about it."""
    if isinstance(subject, Economy):
        return subject, tuple(subject._warnings)
    if not isinstance(subject, Scenario):
        raise InputError(f"This is a {type(subject).__name__}. Give an Economy or a Scenario.")
    spec, left_out = subject._spec, []
    if kinds := sorted({keys.kind for keys in spec.kinds} - {"Company"}):
        left_out.append(f"the behaviour of {listing(kinds)} companies")
    if spec.regulator.policy != "none":
        left_out.append(f"the regulator's {spec.regulator.policy} policy")
    notes = (
        [f"This result leaves out {listing(left_out)}. Only a run shows that."] if left_out else []
    )
    if after_events and subject._aftermath[1]:
        lasting = ", and failure here is permanent" if spec.permanent_failure else ""
        notes.append(
            "This result sees only where the events end. Some are gains, or undo a shock, so in a "
            f"run companies may fail on the way{lasting}."
        )
    for note in notes:
        warnings.warn(note, CascadeWarning, stacklevel=3)
    if not after_events:
        return subject.economy, (*subject.economy._warnings, *notes)
    return subject.economy_after_events, (*subject.economy._warnings, *subject._cautions, *notes)
