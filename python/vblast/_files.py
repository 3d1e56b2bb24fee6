# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading text as people save it, and writing files whole or not at all."""

from __future__ import annotations

import codecs
import contextlib
import os
import secrets
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

PathLike = str | os.PathLike[str]
STANDARD = "-"  # standard input or output
OVERWRITE_REMEDY = "ask to overwrite it"  # in place of which the commands name their flag

_drafts: set[Path] = set()
_standard_output = [1]  # the last is the descriptor that leads there now


def text_encoding(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if len(data) >= 2 and (data[0] == 0) != (data[1] == 0):  # UTF-16 without a mark
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def decode_text(data: bytes, name: object) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, and any line ending."""
    try:
        text = data.decode(text_encoding(data))
    except UnicodeDecodeError as error:
        raise ValueError(
            f"{name}: byte {error.start} is not UTF-8 or UTF-16 text; save the file as UTF-8"
        ) from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: PathLike, max_bytes: int) -> str:
    """The text of a file of at most `max_bytes`."""
    with open(path, "rb") as file:
        data = file.read(max_bytes + 1)
    if len(data) > max_bytes:
        raise ValueError(f"{path}: larger than the limit of {max_bytes:,} bytes; shorten it")
    return decode_text(data, path)


def is_standard_output(path: PathLike) -> bool:
    return os.fspath(path) in (STANDARD, "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1")


@contextlib.contextmanager
def printing_to_stderr() -> Iterator[None]:
    """Diverts what Python and libraries print. `whole_file` still reaches standard output."""
    sys.stdout.flush()
    kept = os.dup(1)
    _standard_output.append(kept if len(_standard_output) == 1 else _standard_output[-1])
    os.dup2(2, 1)
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            sys.stdout.flush()
        os.dup2(kept, 1)
        _standard_output.pop()
        os.close(kept)


def remove_drafts() -> None:
    """For a program that must end before its `whole_file` blocks do."""
    for draft in list(_drafts):
        draft.unlink(missing_ok=True)


def check_output(path: PathLike, overwrite: bool) -> None:
    """Raises OSError if `path` cannot be written, so that no work is done in vain."""
    if is_standard_output(path):
        if os.isatty(_standard_output[-1]):
            raise OSError("standard output is a terminal; send it to a file or a pipe")
        return
    target = Path(path)
    if target.is_dir():
        raise IsADirectoryError(f"{path} is a folder; name a file")
    if target.is_file() and not overwrite:
        raise FileExistsError(f"{path} exists; choose another name or {OVERWRITE_REMEDY}")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"{path}: there is no folder {target.parent}; make it first")


@contextlib.contextmanager
def whole_file(path: PathLike, overwrite: bool) -> Iterator[BinaryIO]:
    """A file to write, which takes the name `path` only if the block ends without an error."""
    check_output(path, overwrite)
    target, standard = Path(path), is_standard_output(path)
    is_stream = standard or (target.exists() and not target.is_file())  # a pipe or a device
    draft = target
    if not is_stream:
        target = target.resolve()
        draft = target.with_name(f".vblast-{secrets.token_hex(6)}.part")
        _drafts.add(draft)
    try:
        destination = os.dup(_standard_output[-1]) if standard else draft
        with open(destination, "wb" if is_stream else "xb") as file:
            yield file
        if not is_stream:
            check_output(path, overwrite)
            draft.replace(target)
    except OSError as error:
        ours = error.errno is not None and error.filename in (None, str(draft))
        if not ours or (standard and isinstance(error, BrokenPipeError)):
            raise
        name = "standard output" if standard else path
        raise OSError(f"cannot write {name}: {error.strerror}") from error
    finally:
        if not is_stream:
            draft.unlink(missing_ok=True)
            _drafts.discard(draft)
