"""How HiGHS is driven: its clock, its options, and stopping it."""

import signal
import threading

import highspy
import pytest

from cascade_abm import load_scenario, rescue
from cascade_abm._studies.rescue import program

RESCUE = "rescue", "paper-sparse", "--budget", 236, "--json"


def test_each_solve_with_a_time_limit_starts_with_its_clock_at_zero(cli, monkeypatch):
    clocks, run = [], highspy.Highs.run

    def watched(highs):
        clocks.append(highs.getRunTime())
        return run(highs)

    monkeypatch.setattr(highspy.Highs, "run", watched)
    plan = cli(*RESCUE).json
    assert (plan["method"], plan["optimal"]) == ("milp", True)
    assert clocks == [0, 0]  # the most that can be saved, then the least that saves as many


def test_an_option_that_highs_refuses_is_not_passed_over(cli, monkeypatch):
    monkeypatch.setitem(program._OPTIONS, "no_such_option", 1)
    with pytest.raises(RuntimeError, match="refuses the option no_such_option"):
        cli(*RESCUE)


def test_ctrl_c_stops_highs(monkeypatch):
    run, ended = highspy.Highs.run, threading.Event()

    def interrupted(highs):
        threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
        try:
            return run(highs)
        finally:
            statuses.append(highs.getModelStatus())
            ended.set()

    statuses = []
    monkeypatch.setattr(highspy.Highs, "run", interrupted)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            rescue(load_scenario("paper-dense").economy, 400, method="milp", time_limit=30)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert ended.wait(30)
    assert statuses == [highspy.HighsModelStatus.kInterrupt]
