"""The least support that stops a cascade."""
