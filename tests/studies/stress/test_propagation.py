"""Networks that take each way through the stress test, against a dense inverse."""

import numpy as np
import pytest
from sampling import quick_only
from scipy import sparse

from cascade_abm import Economy, networks, reverse_stress, stress
from cascade_abm._studies.stress import sparse_propagator


def chain(size, share):
    return sparse.diags_array(np.full(size - 1, share), offsets=1)


def ring(size, share):
    return chain(size, share) + sparse.csr_array(([share], ([size - 1], [0])), shape=(size, size))


def web(size, integration, rng):
    return networks.elliott_golub_jackson(size, min(6, size - 1), integration, rng=rng)


SHAPES = {
    "chain": lambda rng: [chain(120, 0.9)],
    "wholly owned chain": lambda rng: [chain(40, 1.0)],
    "ring": lambda rng: [ring(60, 0.95)],
    "groups": lambda rng: [web(size, 0.5, rng) for size in (150, 3, 40, 120, 2)] + [[[0.0]]] * 5,
    "slow circles": lambda rng: [ring(2, 0.999), ring(3, 0.999), web(30, 0.5, rng), ring(2, 0.99)],
}


class Dense:
    def __init__(self, shape, cost):
        rng = np.random.default_rng(0)
        matrix = sparse.block_diag(SHAPES[shape](rng)).toarray()
        size = len(matrix)
        order = rng.permutation(size)
        matrix = matrix[order][:, order]
        # Most assets have one holder, some several in any groups, and the last has all.
        shares = np.eye(size) + (rng.random((size, size)) < 0.5 / size)
        shares[:, -1] = 1
        self.economy = economy = Economy(
            matrix,
            rng.lognormal(0, 0.7, size),
            asset_shares=shares / shares.sum(axis=0),
            threshold_ratio=rng.uniform(0.88, 0.99, size),
            failure_cost_ratio=cost,
            failure_cost_basis="equity",
        )
        self.passes = np.linalg.inv(np.eye(size) - matrix)
        self.values = economy.asset_shares.toarray() * economy.prices

    def failed(self, direct, forced):
        """A column for each shock."""
        economy, failed = self.economy, forced
        cushion = (economy.baseline_equity - economy.equity_thresholds)[:, None]
        while True:
            loss = self.passes @ (direct + economy.failure_costs[:, None] * failed)
            if ((loss <= cushion) | failed).all():
                return failed
            failed = failed | (loss > cushion)


@pytest.fixture(params=[0.01, 0.4], ids=["cheap", "dear"])
def cost(request):
    return request.param


@pytest.fixture(params=["shipped", pytest.param("small", marks=pytest.mark.slow)])
def batches(request, monkeypatch):
    """The shipped settings, and ones that make these small networks behave as large ones do."""
    if request.param == "small":
        monkeypatch.setattr(sparse_propagator, "_MOST_ROWS", 100)  # several batches
        monkeypatch.setattr(sparse_propagator, "_REVIEW_EVERY", 50)  # while some are under way


@pytest.mark.parametrize("shape", quick_only(SHAPES, "chain", "groups", "slow circles"))
def test_stress_equals_a_solve_for_each(shape, cost, batches):
    dense = Dense(shape, cost)
    economy, size = dense.economy, len(dense.passes)
    for shock, direct, forced in (
        ("companies", np.zeros((size, size)), np.eye(size, dtype=bool)),
        ("assets", 0.5 * dense.values, np.zeros((size, size), dtype=bool)),
    ):
        test, failed = stress(economy, shock), dense.failed(direct, forced)
        found = test.shocks.set_index("name").loc[list(economy.names)]
        assert found["failed"].tolist() == failed.sum(axis=0).tolist()
        lost = economy.failure_costs @ failed + direct.sum(axis=0)
        np.testing.assert_allclose(found["value_lost"], lost)
        falls = test.companies.set_index("name").loc[list(economy.names), "falls"]
        assert falls.tolist() == (failed & ~forced).sum(axis=1).tolist()


@pytest.mark.parametrize("shape", quick_only(SHAPES, "chain"))
def test_reverse_stress_finds_the_very_edge(shape, cost, batches):
    dense = Dense(shape, cost)
    economy, size = dense.economy, len(dense.passes)
    table = reverse_stress(economy, 0.1).set_index("asset").loc[["(all assets)", *economy.names]]
    values = np.column_stack([dense.values.sum(axis=1), dense.values])
    depletion = (
        dense.passes @ values / (economy.baseline_equity - economy.equity_thresholds)[:, None]
    )
    harmful = depletion.max(axis=0) > 1
    assert table["first_failure"].notna().tolist() == harmful.tolist()
    np.testing.assert_allclose(
        table["first_failure"][harmful], 1 / depletion.max(axis=0)[harmful], 1e-9
    )
    assert table["first_to_fail"][harmful].tolist() == [
        *map(str, depletion.argmax(axis=0)[harmful])
    ]

    def enough(falls):
        return dense.failed(values * falls, np.zeros(values.shape, bool)).sum(axis=0) >= 0.1 * size

    edge = table["cascade"].to_numpy()
    assert enough(1).tolist() == np.isfinite(edge).tolist()
    assert not enough(np.nan_to_num(edge) * (1 - 1e-8)).any()
    assert enough(np.nan_to_num(edge) * (1 + 1e-8)).tolist() == np.isfinite(edge).tolist()


@pytest.mark.parametrize("study", [stress, reverse_stress])
def test_progress_moves_on_a_chain(study):
    economy = Economy(chain(400, 0.9), 1, threshold_ratio=0.95, failure_cost_ratio=2)
    calls = []
    study(economy, progress=lambda *call: calls.append(call))
    done, totals = zip(*calls, strict=True)
    assert len(set(done)) > 5
    assert list(done) == sorted(done)
    assert set(totals) == {done[-1]}
