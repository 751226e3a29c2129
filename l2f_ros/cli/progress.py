"""A progress display: a bar on a terminal, and a line now and then anywhere else."""

from __future__ import annotations

import sys
import time

from tqdm import tqdm

from l2f_ros.core.output import printable

_LINE_PERIOD = 5.0  # s


class ProgressDisplay:
    """Shows on standard error how much of `total` is done. The total may be an estimate."""

    def __init__(self, label: str, total: float) -> None:
        self._label = printable(label)
        self._total = max(total, 1e-9)
        self._shown = time.monotonic()
        self._bar = tqdm(
            desc=self._label,
            total=100,
            bar_format="{desc} {percentage:3.0f}% |{bar:24}| {elapsed}{postfix}",
            disable=not sys.stderr.isatty(),
            leave=False,
            miniters=0,
        )

    def show(self, done: float, detail: str = "") -> None:
        """Report progress, as often as is convenient."""
        percent = min(100 * done / self._total, 99)
        if not self._bar.disable:
            self._bar.set_postfix_str(detail, refresh=False)
            self._bar.update(percent - self._bar.n)
        elif time.monotonic() - self._shown >= _LINE_PERIOD:
            self._shown = time.monotonic()
            print(f"{self._label} {percent:.0f}% {detail}", file=sys.stderr, flush=True)

    def __enter__(self) -> ProgressDisplay:
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.close()


class Stages:
    """Shows the share that is done of one stage after another, once that takes a while."""

    def __init__(self) -> None:
        self._title, self._bar = "", tqdm(disable=True)

    def __call__(self, title: str, done: float) -> None:
        """A share that falls starts the stage again."""
        if title != self._title or 1000 * done < self._bar.n:
            self._bar.close()
            interval = 0.2 if sys.stderr.isatty() else 2.0  # sparse where it goes to a file
            self._title = title
            self._bar = tqdm(
                desc=title, total=1000, delay=1.0, mininterval=interval, leave=False,
                bar_format="{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}",
            )  # fmt: skip
        self._bar.update(int(1000 * done) - self._bar.n)

    def __enter__(self) -> Stages:
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.close()
