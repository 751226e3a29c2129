"""Feed the parsers damaged input: python test/support/fuzzer.py [TARGET...] [--seconds S].

Each input must end in a result or an InputError, with no warning, within the caps on CPU time
and memory. Each target runs in a process of its own, so a crash of compiled code is caught too.
"""

import argparse
import multiprocessing
import random
import re
import resource
import signal
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

from fuzz_targets import TARGETS

from l2f_ros.core.errors import InputError

CPU_CAP = 10.0  # s for one input
MEMORY_CAP = 2 * 2**30  # bytes of address space
_WORDS = (
    *b"0 -1 1e308 -1e308 1e-320 1e14 nan .nan inf .inf null true".split(),
    *b"[] {} [[ \" ' , ; : # * &a *a".split(),
    *(
        b"",
        b"\n",
        b"\0",
        b"9" * 400,
        b"9" * 5000,
        b"[" * 2000,
        b"\xff\xfe",
        "\u0663\u00b2".encode(),
    ),
)
_NUMBERS = (
    b"\0" * 4,
    b"\xff" * 4,
    b"\xff\xff\xff\x7f",
    b"\0\0\x80\x7f",
    b"\0\0\0\x10",
    b"\1\0\0\0",
)
_TOKEN = re.compile(rb'[-+\w.]+|"[^"\n]*"|\[[^][\n]*\]|\{[^{}\n]*\}')


def mutated(seeds, number):
    """The input of this number: a seed with a few changes, more of them near its start."""
    chance = random.Random(number)
    data = bytearray(chance.choice(seeds))
    for _ in range(chance.choice((1, 1, 1, 2, 3, 8))):
        start = int(len(data) * chance.random() ** chance.choice((1, 1, 3)))
        end = start + int(2 ** chance.uniform(0, 9))
        kind = chance.randrange(10)
        if kind < 4 and (token := _TOKEN.search(data, start)):
            others = _TOKEN.findall(data) if kind == 0 else _WORDS
            data[slice(*token.span())] = chance.choice(others)
        elif kind < 6:
            data[start : start + 1] = chance.randbytes(1)
        elif kind == 6:
            data[start : start + 4] = chance.choice(_NUMBERS)
        elif kind == 7:
            data[start:start] = data[start:end] * chance.choice((1, 2, 50))
        else:
            del data[start : end if kind == 8 else None]
    return bytes(data)


def attempt(target, data):
    """Whether the input was read. Anything but a result or an InputError is raised."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        try:
            TARGETS[target][1](data, Path(folder))
        except InputError as error:
            assert error.cause, "an error without a cause"  # noqa: PT017
            return False
    return True


class _TooSlow(BaseException):
    """Not an Exception, which a parser might catch."""


def _too_slow(*_):
    raise _TooSlow(f"over {CPU_CAP:g} s of CPU")


def _fuzz(target, args, number):
    """Keep the first input that fails at each place in the code."""
    seeds, places, read = TARGETS[target][0](), set(), 0
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
    limit = int(args.seconds + 3 * CPU_CAP)  # for compiled code, which the timer cannot stop
    resource.setrlimit(resource.RLIMIT_CPU, (limit, limit))
    signal.signal(signal.SIGPROF, _too_slow)
    start = time.process_time()
    while time.process_time() - start < args.seconds:
        signal.setitimer(signal.ITIMER_PROF, CPU_CAP)
        try:
            read += attempt(target, mutated(seeds, number.value))
        except (Exception, _TooSlow) as error:
            frames = traceback.extract_tb(error.__traceback__)
            place = [
                frame for frame in frames if "l2f_ros" in frame.filename or frame is frames[0]
            ][-1]
            if (key := (place.filename, place.lineno)) not in places:
                places.add(key)
                cause = f"{Path(place.filename).name}:{place.lineno}: {error!r:.150}"
                _keep(target, number.value, args.out, cause)
        number.value += 1
    signal.setitimer(signal.ITIMER_PROF, 0)
    print(f"{target}: {number.value - args.seed} inputs, {read} read, {len(places)} faults")
    sys.exit(bool(places))


def _keep(target, number, folder, cause):
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{target}-{number}"
    path.write_bytes(mutated(TARGETS[target][0](), number))
    print(f"{path}: {cause}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=", ".join(TARGETS))
    parser.add_argument("--seconds", type=float, default=60, help="of CPU for each target")
    parser.add_argument("--seed", type=int, default=0, help="the number of the first input")
    parser.add_argument("--out", type=Path, default=Path("build/fuzz"), help="for failing inputs")
    args, failed = parser.parse_args(), False
    if unknown := set(args.targets) - set(TARGETS):
        parser.error(f"no such target: {', '.join(unknown)}")
    context = multiprocessing.get_context("fork")
    for target in args.targets or TARGETS:
        number = context.Value("q", args.seed)
        process = context.Process(target=_fuzz, args=(target, args, number))
        process.start()
        process.join()
        if process.exitcode < 0:
            _keep(target, number.value, args.out, signal.Signals(-process.exitcode).name)
        failed |= bool(process.exitcode)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
