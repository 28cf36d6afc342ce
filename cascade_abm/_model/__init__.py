"""The Mesa model: its state, agents, events and records."""
