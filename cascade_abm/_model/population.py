"""A model's companies, sorted by how they decide."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._economy.arrays import Ints
from .._errors import InputError
from .company import Company, Kind
from .group import Group

if TYPE_CHECKING:
    from .model import CascadeModel


class Population:
    """Only kinds that replace `step` or `step_all` are ever called."""

    def __init__(self, model: CascadeModel, types: Any) -> None:
        labels = model.economy._companies
        chosen = [Company if isinstance(types, Mapping | None) else types] * len(labels)
        for name, kind in types.items() if isinstance(types, Mapping) else ():
            chosen[labels.index(name)] = kind
        self.companies = tuple(_create(kind, model, index) for index, kind in enumerate(chosen))
        members: dict[type[Company], list[Company]] = {}
        for company in self.companies:
            if type(company) is not Company:
                members.setdefault(type(company), []).append(company)
        self.kinds: dict[str, Ints] = {}
        """The members of each kind, by its name. Empty if all companies are plain."""
        self.groups: list[tuple[type[Company], Group]] = []
        self.individuals: list[Company] = []
        for kind in sorted(members, key=lambda kind: kind.__name__):
            group = Group(members[kind], model.state, model._actions)
            namesakes = self.kinds.get(kind.__name__, group.members)
            self.kinds[kind.__name__] = np.union1d(namesakes, group.members)
            if any("step_all" in vars(base) for base in kind.__mro__ if base is not Company):
                self.groups.append((kind, group))
            if kind.step is not Company.step:
                self.individuals.extend(members[kind])
        if members and (plain := [c.index for c in self.companies if type(c) is Company]):
            self.kinds[Company.__name__] = np.array(plain)

    def decide(self) -> None:
        for kind, group in self.groups:
            kind.step_all(group)
        for company in self.individuals:
            company.step()


def _create(kind: Any, model: CascadeModel, index: int) -> Company:
    if kind is Company:
        return Company(model, index)
    company_type = kind.company_type if isinstance(kind, Kind) else kind
    if not (isinstance(company_type, type) and issubclass(company_type, Company)):
        raise InputError(f"company_types has {kind!r}. Give a subclass of Company.")
    company = company_type(model, index)
    for name, value in kind.parameters.items() if isinstance(kind, Kind) else ():
        setattr(company, name, value)
    return company
