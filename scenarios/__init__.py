"""Bundled scenarios: one folder each, with a `scenario.toml` and its tables."""
