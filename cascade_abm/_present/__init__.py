"""Presentation: each result's headline, facts, tables and figures, and these as HTML."""
