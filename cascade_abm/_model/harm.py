"""Whether a policy ends worse than no regulator would."""

from .._text import amount, without_noise
from .result import RunResult


def harm(
    policy: str, regulated: tuple[float, float], alone: tuple[float, float], scale: float
) -> str | None:
    """Each run is its failures and its value lost. `scale` is the value of the whole economy.

    Worse is more failures, or as many and more value lost.
    """
    (failed, lost), (failed_alone, lost_alone) = regulated, alone
    lost, lost_alone = without_noise(lost, scale), without_noise(lost_alone, scale)
    dearer = without_noise(lost - lost_alone, 1e3 * scale) > 0
    if failed < failed_alone or (failed == failed_alone and not dearer):
        return None
    return (
        f"The {policy} policy ends worse than no regulator: failures are {amount(failed)} against "
        f"{amount(failed_alone)}, and value lost is {_loss(lost)} against {_loss(lost_alone)}."
    )


def _loss(value: float) -> str:
    return amount(value) if value >= 0 else f"a gain of {amount(-value)}"


def harm_in_run(regulated: RunResult, alone: RunResult) -> str | None:
    ends = [
        (run._totals[-1].failed_count, run._totals[-1].value_lost) for run in (regulated, alone)
    ]
    return harm(regulated.policy, ends[0], ends[1], regulated._sheets.baseline_total)
