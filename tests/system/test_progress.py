"""The time left, in a log, by a clock that the tests set."""

import re
from types import SimpleNamespace

import numpy as np
import pytest

from spectralkin.cli import progress

HOUR = 3600


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


def logged(clock, capsys, times, fractions):
    """(when, hours left) for each line that gives hours."""
    lines = []
    with progress.progress() as report:
        for clock.now, fraction in zip(times, fractions, strict=True):
            report("Solving", fraction)
            if found := re.search(r"about (\S+) h left", capsys.readouterr().err):
                lines.append((clock.now, float(found[1])))
    return lines


@pytest.mark.parametrize("resumed_at", [0, 0.75])
@pytest.mark.parametrize("set_up", [2, 35])
def test_twelve_hours_are_told_within_a_minute_and_stay_true(clock, capsys, resumed_at, set_up):
    times = np.linspace(set_up, 12 * HOUR, 8000)
    lines = logged(clock, capsys, times, np.linspace(resumed_at, 1, len(times)))
    assert lines[0][0] < 60
    assert len(lines) < 100
    for when, hours in lines:
        assert hours == pytest.approx(12 - when / HOUR, abs=0.06)


def test_cases_that_a_sweep_skips_do_not_count_as_speed(clock, capsys):
    times = [*np.linspace(0, 2, 91), *(HOUR * np.arange(1, 11))]
    lines = logged(clock, capsys, times, np.linspace(0, 1, 101))
    assert lines[0] == (HOUR, pytest.approx(9, abs=0.1))


def test_a_resumed_run_writes_its_time_left_to_the_log(cli, tmp_path, monkeypatch):
    """Each step is of the same length, and takes an hour."""
    hours = iter(range(0, 1000 * HOUR, HOUR))
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: next(hours)))
    case = "kernel: none\nspace: {length: 600, cells: 6}\ninitial: maxwellian\ngrid: {points: 12}\n"
    (tmp_path / "c.yaml").write_text(case + "times: [0, 1, 2, 3, 4, 5]")
    assert cli("run", "c.yaml")[0] == 0
    errors = cli("run", "c.yaml", "--resume", "--set", f"times={list(range(11))}")[2]
    assert "70.0%, about 3.0 h left" in errors
