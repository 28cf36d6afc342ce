"""The names by which the report and the app import `summary.py`."""

from .summary import RiskSummary as Outlook
from .summary import quick_draws
from .summary import risk_summary as outlook

__all__ = ["Outlook", "outlook", "quick_draws"]
