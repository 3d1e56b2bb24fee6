# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that makes a recording."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from gnuradio import gr
from gnuradio.vblast._files import PathLike
from gnuradio.vblast._recordings import outputs
from gnuradio.vblast._recordings.block import WORK_DONE, RecordingBlock
from gnuradio.vblast._recordings.checks import (
    MAX_ANTENNAS,
    BadRecording,
    rate_or_none,
    whole_number,
)
from gnuradio.vblast._recordings.sample_types import SampleType
from gnuradio.vblast._recordings.writer import Writer


class recording_sink(RecordingBlock):
    """Records one complex input per antenna. The files appear whole when the flowgraph stops.

    A flowgraph that is started again, or unlocked, adds to the same recording.

    Args:
        path: its extension picks the format: .sigmf-meta or .sigmf-data (the pair),
            .sigmf-collection, .sigmf (an archive), .npy ([antenna, sample]), or else raw.
        sample_rate, frequency, description: kept by SigMF; the first two are in Hz.
        dtype: cf32, cf64, sc16, sc8 or cu8, with _be for big-endian. By default it is the
            extension's, or cf32. Integers span -1 to 1, and clip beyond that.
        per_antenna: whether to write NAME.00.EXT, NAME.01.EXT and so on, not to interleave.
        overwrite: whether existing files may be replaced.

    Attributes:
        paths: the files that it writes.
        error: None, or the exception that ended the flowgraph and dropped the output.
        n_clipped: how many real and imaginary parts did not fit an integer type.
    """

    def __init__(
        self,
        path: PathLike,
        n_antennas: int,
        *,
        sample_rate: float | None = None,
        dtype: str | None = None,
        overwrite: bool = False,
        description: str | None = None,
        frequency: float | None = None,
        per_antenna: bool = False,
    ) -> None:
        if not os.fspath(path):
            raise ValueError("the recording's file name is empty; name a file")
        target = Path(path).absolute()
        implied = SampleType.of_extension(target)
        named = SampleType.named(path, "`dtype`", dtype or "cf32")
        if dtype and implied not in (None, named):
            raise BadRecording(path, f"`dtype` {dtype} is not the extension's; make them agree")
        if frequency is not None and not abs(frequency) <= 1e12:
            raise BadRecording(path, f"`frequency` is {frequency}; keep it within 1e12 Hz")
        contents = outputs.Contents(
            whole_number(path, "`n_antennas`", n_antennas, 1, MAX_ANTENNAS),
            implied or named,
            rate_or_none(path, "`sample_rate`", sample_rate),
            None if frequency is None else float(frequency),
            str(description) if description else None,
        )
        files = outputs.plan(target, contents, per_antenna)
        writer = Writer(files, contents.sample_type, overwrite)
        super().__init__("recording_sink", [np.complex64] * contents.n_antennas, None)
        self.paths = [file.path for file in files]
        self._writer = writer
        self._discarded = False
        self._lock = threading.Lock()

    @property
    def n_clipped(self) -> int:
        return self._writer.n_clipped

    def _attempt(self, step: Callable[[], None]) -> bool:
        with self._lock:
            if self._discarded or self.error:
                return False
            try:
                step()
            except Exception as error:
                self._fail(error)
            return self.error is None

    def work(self, input_items: Sequence[np.ndarray], output_items: Sequence[np.ndarray]) -> int:
        written = self._attempt(lambda: self._writer.append(input_items))
        return len(input_items[0]) if written else WORK_DONE

    def stop(self) -> bool:
        if self._attempt(self._writer.publish) and self.n_clipped:
            gr.logger(self.alias()).warn(
                f"{self.paths[0]}: {self.n_clipped:,} values were clipped; "
                "scale the signal to within -1 and 1, or write cf32"
            )
        return True

    def discard(self) -> None:
        """Drops all that has not yet appeared under its name, and ends the recording."""
        with self._lock:
            self._discarded = True
            self._writer.discard()
