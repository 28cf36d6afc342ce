"""The Solara app behind `cascade-abm serve`. Nothing here is public."""
