"""Names of companies or assets, and values matched to them."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from .._text import Noun, count, listing, suggestion
from .arrays import Floats, Ints, Mask, frozen


class Labels:
    """Distinct names in a fixed order. `noun` is what messages call one of them."""

    def __init__(self, names: Iterable[object], noun: str = "company") -> None:
        self.names = tuple(map(str, names))
        self.noun = Noun(noun)
        if len(set(self.names)) < len(self.names):
            twice = [name for name, times in Counter(self.names).items() if times > 1]
            raise InputError(f"Each {noun} needs a name of its own; repeated: {listing(twice)}.")

    def __len__(self) -> int:
        return len(self.names)

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def called(self, noun: str) -> "Labels":
        """The same names, for things that messages call by another noun."""
        other = Labels((), noun)
        other.names = self.names
        return other

    @cached_property
    def _positions(self) -> dict[str, int]:
        return dict(zip(self.names, range(len(self.names)), strict=True))

    @cached_property
    def alphabetical(self) -> Ints:
        """Positions in order of name: an order that does not depend on the order of the input."""
        return np.array(sorted(range(len(self.names)), key=self.names.__getitem__), dtype=np.intp)

    def index(self, name: object) -> int:
        try:
            return self._positions[str(name)]
        except KeyError:
            raise InputError(
                f"There is no {self.noun} named {str(name)!r}. {suggestion(str(name), self.names)}"
            ) from None

    def indices(self, names: Any) -> Ints:
        """The positions of one name or several; of all, for `None`."""
        if names is None:
            return np.arange(len(self.names))
        several = isinstance(names, Iterable) and not isinstance(names, str)
        return np.array([self.index(name) for name in (names if several else [names])], np.intp)

    def mask(self, chosen: Any) -> Mask:
        """A mask from names, or from a boolean for each."""
        if not isinstance(chosen, str | set | frozenset) and np.asarray(chosen).dtype == bool:
            return self.values(chosen, "The mask") > 0
        result = np.zeros(len(self.names), dtype=bool)
        result[self.indices(chosen)] = True
        return result

    def name_at(self, position: int | np.integer) -> str:
        """The name at a position, also among draws that lie end to end."""
        return self.names[position % len(self.names)]

    def pick(self, chosen: NDArray[Any]) -> list[str]:
        """The names at a mask or at positions."""
        positions = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return [self.names[i] for i in positions.tolist()]

    def listed(self, chosen: NDArray[Any], most: int = 6) -> str:
        """The names at a mask or at positions, in words. A mask may be of draws end to end."""
        if chosen.dtype == bool and chosen.shape != (len(self.names),):
            chosen = np.logical_or.reduce(chosen.reshape(-1, len(self.names)))
        return listing(self.pick(chosen), most)

    def order_of(self, labels: Iterable[object], what: str) -> Ints:
        """Where each of our names stands among `labels`, which must be the same names."""
        try:
            positions = self.indices(Labels(labels, self.noun).names)
        except InputError as error:
            raise InputError(f"{what}: {error}") from None
        if len(positions) < len(self.names):
            missing = np.setdiff1d(np.arange(len(self.names)), positions)
            raise InputError(f"{what} has nothing for {self.listed(missing)}. Add what is missing.")
        return np.argsort(positions)

    def values(self, given: Any, what: str, *, least: float | None = None) -> Floats:
        """A finite number for each name: from one number, a sequence, a mapping or a Series."""
        order = None
        if isinstance(given, Mapping) or hasattr(given, "to_numpy"):
            order = self.order_of(given.keys(), what)
            given = list(given.values()) if isinstance(given, Mapping) else given.to_numpy()
        array = as_floats(given, what)
        if array.ndim == 0:
            array = np.full(len(self.names), array)
        if array.shape != (len(self.names),):
            raise InputError(
                f"{what} has shape {array.shape}, for {count(len(self.names), self.noun)}. "
                f"Give one number, or one for each {self.noun}."
            )
        if order is not None:
            array = array[order]
        if not np.isfinite(array).all():
            raise InputError(
                f"{what} is NaN or infinite for {self.listed(~np.isfinite(array))}. "
                "Give a finite number."
            )
        if len(array) and np.abs(array).max() > 1e150:
            raise InputError(
                f"{what} is too large to compute with for {self.listed(np.abs(array) > 1e150)}."
            )
        if least is not None and (array < least).any():
            raise InputError(
                f"{what} is below {least:g} for {self.listed(array < least)}. "
                f"Give {least:g} or more."
            )
        return frozen(array)


def as_floats(given: Any, what: str) -> Floats:
    try:
        if np.iscomplexobj(given):
            raise TypeError("they are complex")
        return np.array(given, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must hold real numbers only ({error}).") from None


def checked_number(value: Any, what: str, least: float = -np.inf, most: float = np.inf) -> float:
    """One finite number within bounds."""
    real = isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool)
    if not (real and np.isfinite(float(value)) and least <= value <= most):
        bounds = f" from {least:g} to {most:g}" if most < np.inf else f", {least:g} or more"
        raise InputError(f"{what} is {value!r}. Give a number{bounds if least > -np.inf else ''}.")
    return float(value)


def checked_integer(value: Any, what: str, least: int = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{what} is {value!r}. Give a whole number, {least} or more.")
    return int(value)
