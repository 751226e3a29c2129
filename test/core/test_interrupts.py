import signal

import pytest

from l2f_ros.core.interrupts import deferred_interrupts


@pytest.fixture
def hang_up():
    before = signal.getsignal(signal.SIGHUP)
    yield lambda handler: signal.signal(signal.SIGHUP, handler)
    signal.signal(signal.SIGHUP, before)


def test_only_ctrl_c_counts_again(hang_up):
    hang_up(signal.SIG_DFL)
    with deferred_interrupts() as caught:
        for number in (signal.SIGHUP, signal.SIGHUP, signal.SIGHUP, signal.SIGINT):
            signal.raise_signal(number)
        assert caught == [signal.SIGHUP, signal.SIGINT]
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)


def test_nohup_is_honoured(hang_up):
    hang_up(signal.SIG_IGN)
    with deferred_interrupts() as caught:
        signal.raise_signal(signal.SIGHUP)
    assert caught == []
