"""Figures on Matplotlib axes."""
