"""Sizes past which input is refused at once, rather than after the memory has run out."""

from ._errors import InputError

COMPANIES = 5_000_000
HOLDINGS = 50_000_000
TICKS = 1_000_000
FILE_BYTES = 1_000_000_000
SCENARIO_BYTES = 20_000_000
ROWS = 20_000_000
COLUMNS = 5_010
CELLS = 200_000_000
DENSE_COMPANIES = 5_000
HIGHS_VARIABLES = 500_000
RECORDED_VALUES = 200_000_000
SWEEP_RUNS = 10_000_000
SWEEP_COMBINATIONS = 10_000


def require_within(size: float, limit: int, what: str, fix: str) -> None:
    if size > limit:
        raise InputError(f"{what}: {size:,.0f} is past the limit of {limit:,}. {fix}")
