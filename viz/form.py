"""What a user has answered in the upload form. The questions are those of `init --tables`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from cascade_abm import InputError
from cascade_abm._scenario.drafts.choices import DraftChoice, Option
from cascade_abm._scenario.drafts.draft import Draft, draft_scenario
from cascade_abm._scenario.overrides import parse_value


@dataclass(frozen=True)
class Form:
    roles: dict[str, str] = field(default_factory=dict)
    """What a table holds, by its label, where the user has said otherwise."""
    answers: dict[str, str] = field(default_factory=dict)
    """What was picked or typed, by the name of the choice."""

    def with_role(self, label: str, role: str) -> Form:
        return replace(self, roles=self.roles | {label: role})

    def with_answer(self, name: str, text: str) -> Form:
        return replace(self, answers=self.answers | {name: text})

    @property
    def encodings(self) -> dict[str, str]:
        """The encoding that was picked for each section. It changes what the columns are called."""
        return {
            name.removesuffix(".encoding"): text.split()[0]
            for name, text in self.answers.items()
            if name.endswith(".encoding") and text
        }

    def draft(self, files: Mapping[str, bytes]) -> Draft:
        draft = draft_scenario(files, self.roles)
        picked = {
            option.value: self.encodings[part.section]
            for part in draft.parts
            for option in part.settled
            if option.key == "file" and part.section in self.encodings
        }
        return draft_scenario(files, self.roles, picked) if picked else draft

    def keys(self, files: Mapping[str, bytes], typed: Mapping[str, Any]) -> dict[str, Any]:
        """The scenario as dotted keys. A question need not be answered if its key is `typed`."""
        draft = self.draft(files)
        if set(draft.roles.values()) <= {"none", "prices"}:
            raise InputError("No table holds companies, shareholdings or loans. Say which does.")
        picked, unanswered = {}, []
        for part in draft.parts:
            for choice in part.choices:
                if (option := self._picked(choice)) is not None:
                    picked[choice.name] = option
                elif choice.required and not _is_among(typed, part.section, choice):
                    unanswered.append(choice.question)
        if unanswered:
            raise InputError(" ".join(["Answer these first:", *unanswered]))
        keys = draft.keys(picked) | {"unit": self.answers.get("unit") or None}
        for part in draft.parts:
            for name in (f"{part.section}.{o.key}" for o in filter(is_number, part.assumed)):
                if name in self.answers:
                    keys[name] = parse_value(name, self.answers[name])
        return keys

    def _picked(self, choice: DraftChoice) -> Option | None:
        text = self.answers.get(choice.name, "")
        if choice.asks_number and text:
            return replace(choice.options[0], value=parse_value(choice.name, text))
        return labelled(choice).get(text)


def labelled(choice: DraftChoice) -> dict[str, Option]:
    """The options by the words that stand for them in a list."""
    mixed = len({option.key for option in choice.options}) > 1

    def words(option: Option) -> str:
        if len(choice.options) == 1 and option.key in ("fill_down", "relative"):
            return "Yes"
        text = f"{option.value}, as {option.key.replace('_', ' ')}" if mixed else str(option.value)
        return f"{text} ({option.remark})" if option.remark else text

    return {words(option): option for option in choice.options}


def is_number(option: Option) -> bool:
    return isinstance(option.value, float)


def _is_among(typed: Mapping[str, Any], section: str, choice: DraftChoice) -> bool:
    keys = {key for option in choice.options for key in (option.key, option.key.split(".")[0])}
    return any(f"{section}.{key}" in typed for key in keys)
