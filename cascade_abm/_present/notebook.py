"""Results in Python: their figures, and their HTML in a notebook."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .results import describe

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class View:
    """What `Presented` asks of this layer: a result's figure, and its HTML."""

    def __init__(self, result: object) -> None:
        self.description = describe(result)

    def figure(self) -> Figure:
        from .figures.style import drawn

        assert self.description.draw is not None, "every result has a figure"
        return drawn(self.description.draw)

    def html(self) -> str:
        from .pages import render

        return render("notebook.html", description=self.description)
