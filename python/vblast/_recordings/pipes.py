# SPDX-License-Identifier: GPL-3.0-or-later
"""Copies standard input and pipes to temporary files, where any format can then be read."""

from __future__ import annotations

import os
import queue
import stat
import threading
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from gnuradio.vblast._files import STANDARD
from gnuradio.vblast._recordings.checks import BadRecording, parsing
from gnuradio.vblast._recordings.storage import PIECE, Blob, Spool


def label(path: Path) -> str:
    return "standard input" if str(path) == STANDARD else str(path)


def is_pipe(path: Path) -> bool:
    return str(path) == STANDARD or path.is_fifo()


def _copy(path: Path, spool: Spool, max_bytes: int | None) -> None:
    with parsing(spool.name, "readable"):
        source = 0 if str(path) == STANDARD else path
        with open(source, "rb", buffering=0, closefd=source != 0) as pipe:
            if stat.S_ISCHR(os.fstat(pipe.fileno()).st_mode):
                raise BadRecording(spool.name, "is a terminal or device; pipe the samples in")
            left = 2**63 if max_bytes is None else max_bytes
            while left and (data := pipe.read(min(PIECE, left))):
                spool.append(data)
                left -= len(data)


def drain(paths: Sequence[Path], max_bytes: int | None, cleanup: ExitStack) -> dict[Path, Blob]:
    """Reads all at once, since one program that fills several waits on whichever is full."""
    spools = {path: Spool(label(path), cleanup) for path in paths}
    outcomes: queue.Queue[Exception | None] = queue.Queue()

    def copy(path: Path) -> None:
        try:
            _copy(path, spools[path], max_bytes)
            outcomes.put(None)
        except Exception as error:
            outcomes.put(error)

    for path in spools:
        threading.Thread(target=copy, args=[path], daemon=True).start()
    for _ in spools:
        if error := outcomes.get():
            raise error
    return {path: spool.blob() for path, spool in spools.items()}
