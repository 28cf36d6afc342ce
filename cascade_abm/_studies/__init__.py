"""A study for each question, with its result: analysis, stress, rescue, comparison and sweeps."""
