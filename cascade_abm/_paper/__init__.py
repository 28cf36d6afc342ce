"""The paper's own results: its theorems, its estimate, LP1 and LP2."""
