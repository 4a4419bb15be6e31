import signal
from contextlib import suppress

import pytest

from qiskit_qdisc._support import keeping_interrupts


def test_a_swallowed_interrupt_is_raised_again():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt), keeping_interrupts(), suppress(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
