# SPDX-License-Identifier: GPL-3.0-or-later
"""Limits on what a file may claim, and the one-line errors that enforce them."""

from __future__ import annotations

import contextlib
import errno
import importlib
import numbers
import reprlib
import warnings
from collections.abc import Iterator
from typing import Any

MAX_ANTENNAS = 1024
MAX_METADATA_BYTES = 16 * 2**20
MAX_INFLATION = 1100  # deflate cannot shrink data by more than about 1,032 times
MAX_SAMPLE_RATE = 1e12  # SigMF's own limit


def _line(name: object, problem: str) -> str:
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in f"{name}: {problem}")


class BadRecording(ValueError):
    """One line: the file, the cause and the remedy. Options are named in `backticks`."""

    def __init__(self, name: object, problem: str) -> None:
        super().__init__(_line(name, problem))


class NoRoom(OSError):
    """A temporary file could not be written, which is no fault of the recording."""


class RecordingWarning(UserWarning):
    """The recording is used, but for a part. Worded as a BadRecording is."""


def warn(name: object, problem: str) -> None:
    warnings.warn(_line(name, problem), RecordingWarning, stacklevel=2)


def needed(name: object, module: str, kind: str) -> Any:
    """Imports a library that only one format needs."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise BadRecording(
            name, f"{kind} files need {module}; on Debian: apt install python3-{module}"
        ) from None


def brief(value: object) -> str:
    """A value from a file, short enough for a message."""
    shortener = reprlib.Repr()
    shortener.maxstring = 80
    shortener.maxlist = 12
    shortener.maxlevel = 2
    return shortener.repr(value)


def whole_number(name: object, what: str, value: Any, low: int = 0, high: int = 2**63 - 1) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, int | numbers.Integral):
        raise BadRecording(name, f"{what} is {brief(value)}; make it a whole number")
    if not low <= int(value) <= high:
        raise BadRecording(name, f"{what} is {brief(value)}; keep it from {low:,} to {high:,}")
    return int(value)


def rate_or_none(name: object, what: str, value: Any) -> float | None:
    if value is None:
        return None
    number: Any = value if isinstance(value, numbers.Real) and value is not True else 0
    if not 0 < number <= MAX_SAMPLE_RATE:
        raise BadRecording(
            name, f"{what} is {brief(value)}; make it a number above 0, up to {MAX_SAMPLE_RATE:g}"
        )
    return float(number)


@contextlib.contextmanager
def parsing(name: object, kind: str) -> Iterator[None]:
    """Turns the many exceptions that libraries raise on a damaged file into our own."""
    try:
        yield
    except (BadRecording, NoRoom, RecordingWarning, ImportError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):  # a wild seek
            raise OSError(f"cannot read {name}: {error.strerror}") from error
        cause = str(error).split("\n")[0][:120] or type(error).__name__
        raise BadRecording(
            name, f"truncated, damaged or not {kind} ({cause}); copy or save it again"
        ) from error
