from l2f_ros.core.signals import Guidance, Mode, Pilot
from l2f_ros.ros.runtime.inputs import HISTORY, Mailbox, latest_pilot


def filled(*frames):
    mailbox = Mailbox()
    mailbox.add(None if frame is None else Guidance(frame) for frame in frames)
    return mailbox


def test_late_repeated_and_malformed_messages_are_dropped():
    mailbox = filled(0, 2, 1, 2, None, 5)
    assert [signal.frame for signal in iter(mailbox.oldest, None)] == [0, 2, 5]
    assert mailbox.rejected == 3


def test_a_side_input_is_never_from_the_frame_in_hand_or_later():
    mailbox = filled(3, 4, 7, 8)
    assert mailbox.before(3) is None
    assert [mailbox.before(frame).frame for frame in (4, 7, 8, 100)] == [3, 4, 7, 8]


def test_a_current_input_is_of_that_frame_or_missing():
    mailbox = filled(3, 5)
    assert (mailbox.at(3).frame, mailbox.at(4), mailbox.at(5).frame) == (3, None, 5)


def test_only_the_newest_of_a_backlog_is_taken_and_only_once():
    mailbox = filled(1, 2, 3)
    assert (mailbox.newest().frame, mailbox.newest()) == (3, None)


def test_a_frame_from_the_future_does_not_shut_out_the_true_ones():
    mailbox = Mailbox()
    mailbox.add([Guidance(1000), Guidance(4)], until=4)
    assert mailbox.frame == 4


def test_memory_is_bounded():
    assert filled(*range(3 * HISTORY)).oldest().frame == 2 * HISTORY


def test_a_brief_call_for_safety_is_not_lost():
    arrivals = [Pilot(mode=Mode.SAFETY), Pilot(sticks=(1, 0, 0), mode=Mode.AUTONOMOUS)]
    assert latest_pilot(arrivals, 9) == Pilot(9, (1, 0, 0), mode=Mode.SAFETY)
    assert latest_pilot([], 9) is None
