"""Loans estimated from what each company has lent and borrowed in all. Start at `estimate`."""
