"""Companies with behaviour of their own, and what a kind that acts on arrays is given."""

from ._model.group import Group
from ._model.kinds import FireSeller, Divestor, Parent

__all__ = ["Group", "FireSeller", "Divestor", "Parent"]
