"""The least support that stops a cascade, and the best use of a budget.

A plan is a choice of whom to save. Its *benefit* is the sum of their weights, which are 1 or their
failure costs, and its *cost* is the support that it takes. `planner.py` takes it through 3 stages:

1. It is chosen, as a `Candidate`, in a piecewise linear model of the economy (`model.py`, built by
   `surrogate.py`). `greedy.py` does that with `add_drop.py`, `beam.py` and `knapsack.py`;
   `milp.py` does it with `program.py`. `bound.py` says what no plan can beat.
2. `costing.py` works out its support from the real balance sheets, which makes a `CostedPlan`.
3. The best equilibrium is solved with that support, which makes a `VerifiedPlan`. Every figure that
   `study.py` reports is read from that equilibrium.
"""
