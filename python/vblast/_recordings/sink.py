# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that makes a recording."""

from __future__ import annotations

import itertools
import os
import threading
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from gnuradio import gr
from gnuradio.vblast._files import PathLike, is_standard_output
from gnuradio.vblast._recordings import captures, outputs
from gnuradio.vblast._recordings.block import WORK_DONE, RecordingBlock
from gnuradio.vblast._recordings.checks import (
    MAX_ANTENNAS,
    BadRecording,
    rate_or_none,
    whole_number,
)
from gnuradio.vblast._recordings.writer import Writer


class recording_sink(RecordingBlock):
    """Records one complex input per antenna. The files appear whole when the flowgraph stops.

    A flowgraph that is started again, or unlocked, adds to the same recording. SigMF keeps the
    tags `rx_time`, `rx_rate` and `rx_freq`, with a new capture after each overflow or change.

    Args:
        path: its extension picks the format: .sigmf-meta or .sigmf-data (the pair),
            .sigmf-collection, .sigmf (an archive), .npy ([antenna, sample]), or else raw.
            "-" is standard output.
        sample_rate, frequency, description: kept by SigMF; the first two are in Hz, and stand
            in for what the first tags say.
        dtype: cf32, cf64, sc16, sc16q11, sc8 or cu8, with _be for big-endian. By default the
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
        target = Path(path) if is_standard_output(path) else Path(path).absolute()
        sample_type = outputs.choose_type(Path(path), dtype)
        if frequency is not None and not abs(frequency) <= 1e12:
            raise BadRecording(path, f"`frequency` is {frequency}; keep it within 1e12 Hz")
        contents = outputs.Contents(
            whole_number(path, "`n_antennas`", n_antennas, 1, MAX_ANTENNAS),
            sample_type,
            rate_or_none(path, "`sample_rate`", sample_rate),
            None if frequency is None else float(frequency),
            str(description) if description else None,
        )
        files = outputs.plan(target, contents, per_antenna)
        writer = Writer(files, contents.sample_type, overwrite)
        super().__init__("recording_sink", [np.complex64] * contents.n_antennas, None)
        self.paths = [file.path for file in files]
        self._writer = writer
        self._contents = contents
        self._described = [file for file in files if file.digest]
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

    def _note_tags(self, output: outputs.Output, count: int) -> None:
        """Of the last `count` samples written. Where antennas disagree, the first one wins."""
        shift = self._writer.n_samples - count - self.nitems_read(0)
        tags = [
            tag
            for antenna in reversed(output.antennas)
            for tag in self.get_tags_in_window(antenna, 0, count)
            if str(tag.key) in captures.KEYS
        ]
        tags.sort(key=lambda tag: tag.offset)
        for offset, together in itertools.groupby(tags, lambda tag: tag.offset):
            changes = captures.changes_in((str(tag.key), tag.value) for tag in together)
            if self._contents.sample_rate and output.captures[-1].rate is None:
                changes.setdefault("rate", self._contents.sample_rate)
            if changes:
                captures.extend(output.captures, offset + shift, **changes)

    def work(self, input_items: Sequence[np.ndarray], output_items: Sequence[np.ndarray]) -> int:
        def step() -> None:
            self._writer.append(input_items)
            for output in self._described:
                self._note_tags(output, len(input_items[0]))

        return len(input_items[0]) if self._attempt(step) else WORK_DONE

    def stop(self) -> bool:
        if not self._attempt(self._writer.publish):
            return True
        rates = {capture.rate for file in self._described for capture in file.captures}
        rates = (rates | {self._contents.sample_rate}) - {None}
        if len(rates) > 1:
            gr.logger(self.alias()).warn(
                f"{self.paths[0]}: sample_rate and the rx_rate tags give {len(rates)} different "
                "rates; core:sample_rate holds only the first"
            )
        if self.n_clipped:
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
