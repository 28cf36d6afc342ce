"""The cascade as a tree: who toppled whom, when, through what and for how much."""
