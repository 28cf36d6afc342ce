"""What every result can do: show itself. This is the one import that runs up the layers."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ._present.notebook import View


class Presented:
    """A result that `_present/results` describes."""

    def plot(self) -> Figure:
        """The result's figure."""
        return _view(self).figure()

    def _repr_html_(self) -> str:
        return _view(self).html()


def _view(result: object) -> View:
    from ._present.notebook import View

    return View(result)
