"""What loans to a company in trouble are worth, and the interface for writing such a rule."""

from ._economy.valuations import Debtors, DebtRank, EisenbergNoe, Furfine, RogersVeraart, Valuation

__all__ = ["DebtRank", "Debtors", "EisenbergNoe", "Furfine", "RogersVeraart", "Valuation"]
