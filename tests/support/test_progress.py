import io
import time

import pytest

from qiskit_qdisc import (
    Experiment,
    check_optimality,
    closed_form,
    library,
    max_confidence_povm,
    naimark_circuit,
    optimal_povm,
    pretty_good_povm,
    unambiguous_povm,
)
from qiskit_qdisc._support import Progress

STATES = library.random_ensemble(3, dim=3, seed=0)


class Terminal(io.StringIO):
    def isatty(self):
        return True


def shown(monkeypatch, work):
    monkeypatch.setattr("qiskit_qdisc._support.progress.QUIET_SECONDS", 0)
    monkeypatch.setattr("qiskit_qdisc._support.progress.REFRESH_SECONDS", 0.01)
    monkeypatch.setattr("sys.stderr", terminal := Terminal())
    work()
    return terminal.getvalue()


@pytest.mark.parametrize(
    ("title", "work"),
    [
        ("minimum error", lambda: optimal_povm(STATES)),
        ("unambiguous", lambda: unambiguous_povm(STATES)),
        ("maximum confidence", lambda: max_confidence_povm(STATES)),
        ("check_optimality", lambda: check_optimality(pretty_good_povm(STATES), STATES)),
        ("closed_form", lambda: closed_form(["0", "+"])),
        ("circuit", lambda: naimark_circuit(pretty_good_povm(library.symmetric(9)), search=False)),
        ("Building the experiment", lambda: Experiment(optimal_povm(["0", "+"]))),
        ("Simulating: 2 of 2", lambda: Experiment(optimal_povm(["0", "+"])).run()),
    ],
)
def test_work_that_can_be_long_says_what_it_is(monkeypatch, title, work):
    assert title in shown(monkeypatch, work)


def test_one_long_call_keeps_the_line_moving_and_inner_work_stays_quiet(monkeypatch):
    def work():
        with Progress("outer"), Progress("inner"):
            time.sleep(0.6)

    text = shown(monkeypatch, work)
    assert text.count("outer") > 2
    assert "inner" not in text
