"""Mathematics on arrays. Needs NumPy and SciPy only, and knows nothing of agents or files."""
