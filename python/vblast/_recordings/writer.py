# SPDX-License-Identifier: GPL-3.0-or-later
"""Appends samples to hidden drafts, which take their names only once they are complete."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

import numpy as np

from gnuradio.vblast._files import check_output, is_standard_output, whole_file
from gnuradio.vblast._recordings.outputs import Output
from gnuradio.vblast._recordings.sample_types import SampleType


def _identity(path: Path) -> tuple[int, int, int] | None:
    """What tells a regular file from any other, and from itself after a change."""
    if is_standard_output(path) or not path.is_file():
        return None
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns


class Writer:
    """After `publish`, `append` takes the files back and goes on. Any error drops the drafts."""

    def __init__(self, outputs: Sequence[Output], sample_type: SampleType, overwrite: bool) -> None:
        self.n_clipped = 0
        self._outputs = outputs
        self._sample_type = sample_type
        self._overwrite = overwrite
        self.n_samples = 0
        self._drafts = ExitStack()
        self._files: list[BinaryIO] = []
        self._published: dict[Path, tuple[int, int, int] | None] = {}
        self._check()

    def _check(self) -> None:
        for output in self._outputs:
            path = output.path
            check_output(path, self._overwrite)
            if is_standard_output(path):
                continue
            if not path.exists() or path.is_file():
                if not os.access(path.resolve().parent, os.W_OK):
                    raise PermissionError(f"{path}: its folder is read-only; choose another")
            elif output.header:
                raise OSError(f"{path} is a pipe or device, which cannot seek; write raw samples")

    @contextlib.contextmanager
    def _all_or_nothing(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            self._files = []
            with self._drafts:  # each sees the error, and removes its draft
                raise

    def _open(self) -> None:
        for path, identity in self._published.items():
            if _identity(path) != identity:
                raise OSError(f"{path} changed while the flowgraph was stopped; use a new sink")
        # Entered last to first, so that the samples get their names before the metadata.
        for output in reversed(self._outputs):
            resumed = output.path in self._published
            file = self._drafts.enter_context(whole_file(output.path, self._overwrite or resumed))
            header = output.header(0) if output.header else b""
            if self._published.pop(output.path, None):
                output.path.resolve().replace(file.name)
                file = self._drafts.enter_context(open(file.name, "r+b"))  # noqa: SIM115
                n_bytes = self.n_samples * len(output.antennas) * self._sample_type.size
                file.truncate(file.seek(len(header) + n_bytes))
            else:
                file.write(header)
            self._files.insert(0, file)

    def append(self, samples: Sequence[np.ndarray]) -> None:
        """`samples` is complex64 [antenna][sample]."""
        with self._all_or_nothing():
            if not self._files:
                self._open()
            for output, file in zip(self._outputs, self._files, strict=True):
                if output.antennas:
                    rows = np.stack([samples[antenna] for antenna in output.antennas], axis=1)
                    parts, n_clipped = self._sample_type.encode(rows)
                    self.n_clipped += n_clipped
                    file.write(parts.data)
                    if output.digest:
                        output.digest.update(parts.data)
            self.n_samples += len(samples[0])

    def publish(self) -> None:
        if self._published and not self._files:
            return
        with self._all_or_nothing():
            if not self._files:
                self._open()
            for output, file in zip(self._outputs, self._files, strict=True):
                if output.trailer:
                    file.write(output.trailer(self.n_samples))
                if output.header:
                    file.seek(0)
                    file.write(output.header(self.n_samples))
                file.flush()
            self._check()
        self._files = []
        self._drafts.close()
        self._published = {output.path: _identity(output.path) for output in self._outputs}

    def discard(self) -> None:
        """Drops the drafts, if there are any."""
        with contextlib.suppress(OSError), self._all_or_nothing():
            raise InterruptedError
