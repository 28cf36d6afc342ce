"""The report: a front page that stands alone, a few pages of sections, and an appendix."""

from .document import compose, page, verdict

__all__ = ["compose", "page", "verdict"]
