"""Scenario files: their schema, and the economy and model that they describe."""
