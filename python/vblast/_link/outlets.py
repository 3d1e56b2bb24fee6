# SPDX-License-Identifier: GPL-3.0-or-later
"""Files and pipes that are written packet by packet, with no buffer in between."""

from __future__ import annotations

import collections
import contextlib
import io
import os
import select
import stat
import threading
import time
from collections.abc import Sequence

from gnuradio.vblast import _files

MAX_BACKLOG = 16 * 2**20  # bytes that wait for a slow reader
_STALL = 2.0  # seconds without progress, after which `settle` gives up on the reader
_LONGEST_SETTLING = 10.0  # seconds, however steadily it reads
_POLL = 0.05  # seconds


def _write_all(file: io.FileIO, data: bytes, name: str) -> None:
    try:
        while data:
            count = file.write(data)
            if count is None:  # whoever made the pipe left it non-blocking
                select.select([], [file], [])
            data = data[count:]
    except BrokenPipeError:
        raise
    except OSError as error:
        raise OSError(f"cannot write {name}: {error.strerror}") from error


class Outlet:
    """Loses nothing, so a slow reader holds the writer up."""

    def __init__(self, file: io.FileIO, name: str) -> None:
        self.n_written = self.n_dropped = 0
        self._file = file
        self._name = name

    def write(self, packets: Sequence[bytes]) -> None:
        _write_all(self._file, b"".join(packets), self._name)
        self.n_written += len(packets)

    def settle(self) -> None:
        """Returns once every packet is written or dropped."""

    def close(self) -> None:
        self._file.close()


class _LiveOutlet(Outlet):
    """Never waits for its reader. Drops whole packets when the backlog is full or nobody reads.

    `path` is that of a named pipe, each of whose readers gets `header` first.
    """

    def __init__(self, file: io.FileIO, name: str, path: str | None, header: bytes) -> None:
        super().__init__(file, name)
        self._path, self._header = path, header
        self._backlog: collections.deque[bytes] = collections.deque()
        self._n_bytes = 0  # of the backlog
        self._n_begun = 0  # bytes of its first packet that are out
        self._error: OSError | None = None
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._was_blocking = os.get_blocking(file.fileno())
        os.set_blocking(file.fileno(), False)
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()

    def write(self, packets: Sequence[bytes]) -> None:
        with self._lock:
            if self._error:
                raise self._error
            if self._file.closed:
                self._find_reader()
            for packet in packets:
                if self._n_bytes + len(packet) > MAX_BACKLOG:
                    self._send()  # the pipe may have room
                if self._file.closed or self._n_bytes + len(packet) > MAX_BACKLOG:
                    self.n_dropped += 1
                else:
                    self._backlog.append(packet)
                    self._n_bytes += len(packet)
            self._send()

    def _next_piece(self) -> bytes:
        """A pipe takes up to PIPE_BUF bytes whole or not at all, so it seldom ends mid-packet."""
        packets: list[bytes] = []
        size = 0
        for packet in self._backlog:
            size += len(packet)
            if packets and size > select.PIPE_BUF:
                break
            packets.append(packet)
        return b"".join(packets)[self._n_begun :]

    def _send(self) -> None:
        try:
            while self._backlog and (count := self._file.write(self._next_piece())) is not None:
                self._n_begun += count
                while self._backlog and self._n_begun >= len(self._backlog[0]):
                    size = len(self._backlog.popleft())
                    self._n_begun -= size
                    self._n_bytes -= size
                    self.n_written += 1
        except BrokenPipeError:
            self._hang_up(BrokenPipeError(f"the reader of {self._name} has gone"))
        except OSError as error:
            self._hang_up(OSError(f"cannot write {self._name}: {error.strerror}"))

    def _drop(self, n_kept: int) -> None:
        while len(self._backlog) > n_kept:
            self._n_bytes -= len(self._backlog.pop())
            self.n_dropped += 1

    def _hang_up(self, error: OSError | None) -> None:
        """Closing a named pipe empties it, so its next reader gets none of the last one's bytes."""
        self._drop(0)
        self._n_begun = 0
        if not self._file.closed:
            os.set_blocking(self._file.fileno(), self._was_blocking)  # others may share it
            self._file.close()
        self._error = None if self._path else error

    def _find_reader(self) -> None:
        with contextlib.suppress(OSError):  # opening fails while there is none
            if self._path and stat.S_ISFIFO(os.stat(self._path).st_mode):
                self._file = io.FileIO(os.open(self._path, os.O_WRONLY | os.O_NONBLOCK), "w")
                try:
                    os.write(self._file.fileno(), self._header)
                except OSError:
                    self._file.close()

    def _watch(self) -> None:
        """Does what must happen between packets: sends the backlog, and follows the readers."""
        while not self._closing.is_set():
            poller = select.poll()
            with self._lock:
                if self._file.closed:
                    self._find_reader()
                watched = self._file
                if not watched.closed:
                    poller.register(watched, select.POLLOUT if self._backlog else 0)
            events = poller.poll(1000 * _POLL)
            with self._lock:
                if watched.closed or not events:
                    continue
                if events[0][1] & (select.POLLERR | select.POLLHUP):
                    self._hang_up(BrokenPipeError(f"the reader of {self._name} has gone"))
                else:
                    self._send()
        with self._lock:
            self._hang_up(None)

    def settle(self) -> None:
        began = progressed = time.monotonic()
        while self._backlog:
            before = self.n_written
            time.sleep(0.01)
            now = time.monotonic()
            progressed = now if self.n_written > before else progressed
            if now - progressed > _STALL or now - began > _LONGEST_SETTLING:
                with self._lock:
                    self._drop(1 if self._n_begun else 0)  # the reader may yet want the rest of it
                return

    def close(self) -> None:
        self._closing.set()
        if threading.current_thread() is not self._watcher:  # which may be collecting garbage
            self._watcher.join()


def open_outlet(path: _files.PathLike, *, header: bytes = b"", live: bool = False) -> Outlet:
    """Waits for a named pipe's first reader. With `live`, no later write waits for a pipe."""
    standard = _files.is_standard_output(path)
    name = "standard output" if standard else os.fspath(path)
    file = io.FileIO(os.dup(1) if standard else path, "w")
    _write_all(file, header, name)
    mode = os.fstat(file.fileno()).st_mode
    if live and (stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode)):
        return _LiveOutlet(file, name, None if standard else os.path.abspath(path), header)
    return Outlet(file, name)
