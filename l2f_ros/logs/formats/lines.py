"""The lines of a text log, a block at a time, refused as soon as they hold next to no data."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterator
from pathlib import Path

from l2f_ros.core.errors import InputError
from l2f_ros.core.unpacking import MAX_RATIO
from l2f_ros.core.yaml_files import detect_encoding
from l2f_ros.logs.channels import IncompleteLog

MAX_LINE = 2**16  # characters
MAX_CHARACTERS = 2**31  # once unpacked

_FILLER = ' \t\n,;|"'
# A spreadsheet may save all of its 2**20 rows, each as a line of delimiters.
_FREE_LINES, _FREE_CHARACTERS = 2**21, 2**26


def is_blank(line: str) -> bool:
    """Whether a line is empty, holds only delimiters, or is a comment. `#N/A` is a cell."""
    if line[:1].isdigit():
        return False
    text = line.lstrip(_FILLER)
    return not text or (line.lstrip().startswith(("#", "%", "//")) and not text.startswith("#N"))


def line_blocks(
    path: Path, progress: Callable[[float], None] = lambda done: None
) -> Iterator[list[str]]:
    """Lines in any common encoding and with any ending. Each ends in a newline, unless cut off."""
    rest, lines_read, characters, useful_lines, useful_characters = "", 0, 0, 0, 0
    for piece in _text(path, progress):
        characters += len(piece)
        block = rest + piece
        *lines, rest = io.StringIO(block, newline="\n").readlines() or [""]
        if max(map(len, [*lines[:1], rest])) > MAX_LINE or characters > MAX_CHARACTERS:
            cause = f"has a line of over {MAX_LINE} characters, or over 2 GiB of text"
            raise InputError(path, "", cause)
        if rest.endswith("\n"):
            lines, rest = [*lines, rest], ""
        if "\ufeff" in block or "\x1a" in block:
            lines = [line.strip("\ufeff\x1a") for line in lines]
        useful = [line for line in set(lines) if not is_blank(line)]
        lines_read, useful_lines = lines_read + len(lines), useful_lines + len(useful)
        useful_characters += sum(map(len, useful))
        if (
            lines_read > _FREE_LINES + MAX_RATIO * useful_lines
            or characters > _FREE_CHARACTERS + MAX_RATIO * useful_characters
        ):
            raise next_to_no_data(path, lines_read, "blank, comments or repeats")
        yield lines
    if rest := rest.strip("\ufeff\x1a"):
        yield [rest]


def _text(path: Path, progress: Callable[[float], None]) -> Iterator[str]:
    """The file in pieces, up to the zeros that a power cut leaves at its end."""
    size = max(path.stat().st_size, 1)
    with path.open("rb") as file:
        encoding = detect_encoding(file.read(MAX_LINE))
        file.seek(0)
        text = io.TextIOWrapper(file, encoding, errors="replace")
        while piece := text.read(MAX_LINE):
            if "\0" in piece:
                piece = "\n".join(_less_zeros((piece + text.readline(MAX_LINE)).split("\n")))
            piece, zero, after = piece.partition("\0")
            if after.strip("\0"):
                raise IncompleteLog(path, "", "is not text, nor a log of any known kind")
            yield piece
            if zero:
                return
            progress(file.tell() / size)


def _less_zeros(lines: list[str]) -> list[str]:
    """A logger in C may end each line with the zero that ends its string."""
    return [*(line.rstrip("\0") for line in lines[:-1]), lines[-1]]


def next_to_no_data(path: Path, count: int, what: str) -> InputError:
    """The refusal of a file whose first `count` lines are nearly all `what`."""
    cause = f"holds next to no data: over 99% of its first {count:,} lines are {what}; remove them"
    return InputError(path, "", cause)
