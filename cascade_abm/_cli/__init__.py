"""The `cascade-abm` command. It computes nothing itself."""

from .app import main

__all__ = ["main"]
