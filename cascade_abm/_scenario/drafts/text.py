"""A draft as a scenario file, in which each open choice is a line to pick."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from ..._errors import InputError
from ..._tables.finding_kinds import REPAIRS, repairs_of
from ..._tables.findings import DataError
from ..._tables.toml_text import toml_key, toml_value
from ..._text import printable
from ..files import Files
from ..inputs import wanted_columns
from ..overrides import overridden
from ..parse import validate
from ..reading import read_inputs
from .choices import DraftChoice, Option, SectionDraft
from .draft import Draft

_HEAD = """# Drafted from your tables. Under each PICK, take the # off the one line that is right.
# Then run `cascade-abm check` on this folder, which reads the data back.
format = 1
# unit = "€ m"  # shown with amounts"""
_SHOCK = """[[events]]
# Assumed, for you to change:
kind = "price"
factor = 0.9  # every asset falls by 10%"""


def with_repairs(draft: Draft, files: Mapping[str, bytes]) -> Draft:
    """The draft with a choice of repairs for each problem that its likeliest answers meet."""
    answers = _likeliest(draft)
    drafted = SectionDraft("repairs")
    try:
        spec = validate(overridden({"format": 1}, draft.keys(answers)), "The draft")
        read_inputs(spec, Files(None, files), *wanted_columns(spec, set()))
    except DataError as error:
        for kind, first in {p["kind"]: p for p in reversed(error.problems)}.items():
            if kind in REPAIRS:
                title, repairs = repairs_of(kind, draft.roles.get(first["file"]) == "loans")
                options = [Option(kind, name, does) for name, does in repairs.items()]
                question = f"{title} in {first['file']}, such as: {first['text']}."
                drafted.ask(question, options, required=not answers)
    except InputError:
        pass  # `check` will say it, once the choices are made
    drafted.choices.reverse()
    if answers:
        drafted.remark = (
            "Pick these only if `check` still reports the problem after your other choices."
        )
    return replace(draft, sections=[*draft.sections, drafted]) if drafted.choices else draft


def _likeliest(draft: Draft) -> dict[str, Option]:
    """The likeliest answer to each choice that the tables cannot be read without."""
    answers = {}
    for drafted in draft.sections:
        asked: list[list[object]] = []
        for choice in drafted.choices:
            values = [option.value for option in choice.options]
            if choice.asks_number:
                answers[choice.name] = replace(choice.options[0], value=0)
            elif choice.required or choice.options[0].key == "fill_down":
                # The two sides of a list have the same options, and cannot both take the first.
                answers[choice.name] = choice.options[asked.count(values) % len(values)]
            asked.append(values)
    return answers


def as_text(draft: Draft) -> str:
    """The draft as a scenario file, with each open choice as lines that are commented out."""
    blocks = [_HEAD, *map(_block, draft.sections)]
    if all(drafted.section != "events.0" for drafted in draft.sections):
        blocks.append(_SHOCK)
    return "\n\n".join(blocks) + "\n"


def _block(drafted: SectionDraft) -> str:
    lines = ["[[events]]" if drafted.section == "events.0" else f"[{drafted.section}]"]
    lines += [_comment(line) for line in drafted.remark.strip().splitlines()]
    lines += map(_line, drafted.certain)
    for choice in drafted.choices:
        lines += _question(choice)
    if drafted.assumed:
        lines += ["", "# Assumed, for you to change:", *map(_line, drafted.assumed)]
    return "\n".join(lines)


def _question(choice: DraftChoice) -> list[str]:
    lead = "PICK" if choice.required else "Optional"
    return ["", _comment(f"{lead}: {choice.question}"), *(f"# {_line(o)}" for o in choice.options)]


def line_of(option: Option) -> str:
    """An option as a line of TOML, without its remark."""
    key = ".".join(map(toml_key, option.key.split(".", 1)))
    return f"{key} = {'?' if option.value is None else toml_value(option.value)}"


def _line(option: Option) -> str:
    return line_of(option) + (f"  {_comment(option.remark)}" if option.remark else "")


def _comment(text: str) -> str:
    """A TOML comment on one line, so that no text from a table can become a key."""
    return f"# {printable(' '.join(text.split()))}"
