"""Whole studies, as tables and folders: analysis, stress, rescue, comparison and sweeps."""
