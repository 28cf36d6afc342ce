"""Companies with behaviour of their own, and what a kind that acts on arrays is given."""

from ._model.group import Group
from ._model.kinds import Divestor, FireSeller, Parent

__all__ = ["Divestor", "FireSeller", "Group", "Parent"]
