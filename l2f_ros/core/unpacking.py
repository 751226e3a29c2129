"""The limit on how far a compressed file may unpack, applied while it does."""

from __future__ import annotations

from l2f_ros.core.errors import InputError

MAX_RATIO = 100
"""Measurements hold noise, so they pack to a tenth or so. Only repetition packs far better."""
FREE_BYTES = 16 * 2**20
"""What any file may unpack to on top of that."""


def check_expansion(source: object, unpacked: int, packed: int, free: int = FREE_BYTES) -> None:
    """Refuse `packed` bytes that have given, or say that they will give, `unpacked` bytes."""
    if unpacked > free + MAX_RATIO * packed:
        cause = (
            f"unpacks to over {MAX_RATIO} times its size, which measurements never do; "
            "if the file is sound, save it without compression"
        )
        raise InputError(source, "", cause)


class Expansion:
    """The running count of what has been unpacked from one file."""

    def __init__(self, source: object, packed: int) -> None:
        self._source, self._packed = source, packed
        self._unpacked = 0

    def add(self, size: int) -> None:
        """Count more bytes, or raise an InputError."""
        self._unpacked += size
        check_expansion(self._source, self._unpacked, self._packed)
