"""Whose failure, or which fall in price, would hurt most."""
