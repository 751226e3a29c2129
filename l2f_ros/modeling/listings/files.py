"""Recognising and reading a file of AVL's or XFLR5's output."""

from __future__ import annotations

import os
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np

from l2f_ros.core.errors import InputError
from l2f_ros.core.parameters import validate
from l2f_ros.core.yaml_files import detect_encoding, read_text
from l2f_ros.modeling.listings import avl, xflr5
from l2f_ros.modeling.listings.listing import MAX_POINTS, Listing

MAX_BYTES = 4 * 1024 * 1024
_HEAD = 64 * 1024
_AVL_MARKS = (avl.START, *avl.HEADINGS)
_PLAIN = str.maketrans("\r\N{NO-BREAK SPACE}\N{MINUS SIGN}", "\n -")
_INPUTS = {
    ".avl": "is AVL's geometry, not its output. Run it in AVL, and save the listing of ST or SB",
    ".xfl": "is XFLR5's project, not its output. Run a stability analysis, and save its log",
}


def is_listing(path: Path) -> bool:
    """Whether one of the two programs wrote this file, by its beginning."""
    if path.suffix.lower() in _INPUTS:
        return True
    with suppress(OSError, ValueError):
        if os.path.isfile(path):
            with path.open("rb") as stream:
                head = stream.read(_HEAD)
            text = head.decode(detect_encoding(head), "replace")
            return any(mark in text for mark in (*_AVL_MARKS, *xflr5.MARKS))
    return False


def read_listing(path: Path) -> Listing:
    """Every point of a file, in which several listings of one program may follow each other."""
    if cause := _INPUTS.get(path.suffix.lower()):
        raise InputError(path, "", cause)
    text = read_text(path, MAX_BYTES, errors="replace")
    text = text.translate(_PLAIN)
    is_avl = any(mark in text for mark in _AVL_MARKS)
    with np.errstate(all="ignore"):  # what overflows is refused below
        found = avl.read_points(text, path) if is_avl else xflr5.read_points(text, path)
        points = list(islice(found, MAX_POINTS + 1))
    if len(points) > MAX_POINTS:
        raise InputError(path, "", f"holds more than the limit of {MAX_POINTS} operating points")
    if not points:
        wanted = avl.WANTED if is_avl else xflr5.WANTED
        raise InputError(path, "", f"holds no derivatives that can be read: {wanted}")
    return validate(Listing, {"program": "AVL" if is_avl else "XFLR5", "points": points}, path)
