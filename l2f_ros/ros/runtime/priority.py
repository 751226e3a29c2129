"""Telling Linux's scheduler which nodes are urgent. Elsewhere these do nothing."""

from __future__ import annotations

import contextlib
import os
import sys


def take_priority(priority: int) -> bool:
    """Run every thread of this process in real time, if the system allows it.

    Fast DDS resends from a thread that spins on the writer's lock. If that thread outranked the
    lock's holder, publishing could stop for good, so all get one priority.
    """
    return priority > 0 and _set_policy("SCHED_RR", priority)


def give_way() -> None:
    """Keep this process's share of the processor, but never preempt another to get it."""
    _set_policy("SCHED_BATCH", 0)


def _set_policy(policy: str, priority: int) -> bool:
    if sys.platform != "linux":
        return False
    try:
        for thread in os.listdir("/proc/self/task"):
            with contextlib.suppress(ProcessLookupError):
                os.sched_setscheduler(int(thread), getattr(os, policy), os.sched_param(priority))
    except OSError:
        return False
    return True
