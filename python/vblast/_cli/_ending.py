# SPDX-License-Identifier: GPL-3.0-or-later
"""Ends a command in good order on a signal, however often that comes."""

from __future__ import annotations

import contextlib
import os
import signal
import threading
from collections.abc import Iterator
from typing import NoReturn

from gnuradio.vblast import _files

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_GRACE = 5  # seconds. A clean-up can hang, as on a pipe that nobody reads


class Interrupted(KeyboardInterrupt):
    def __init__(self, number: int) -> None:
        self.status = 128 + number


def _give_up(status: int) -> NoReturn:
    _files.remove_drafts()
    os._exit(status)


@contextlib.contextmanager
def on_signals() -> Iterator[None]:
    """The first signal raises Interrupted. Later ones would cut the clean-up short, and pass."""
    caught: list[Interrupted] = []

    def interrupt(number: int, frame: object) -> None:
        if caught:
            return
        caught.append(Interrupted(number))
        for other in before:
            signal.signal(other, signal.SIG_IGN)
        deadline = threading.Timer(_GRACE, _give_up, [caught[0].status])
        deadline.daemon = True
        deadline.start()
        raise caught[0]

    in_main = threading.current_thread() is threading.main_thread()
    before = {number: signal.getsignal(number) for number in _SIGNALS if in_main}
    before = {number: old for number, old in before.items() if old != signal.SIG_IGN}  # as by nohup
    for number in before:
        signal.signal(number, interrupt)
    try:
        yield
    finally:
        if caught:
            _files.remove_drafts()
            raise caught[0]  # whatever a library has made of it on the way
        for number, old in before.items():
            signal.signal(number, old)
