# SPDX-License-Identifier: GPL-3.0-or-later
"""A block that plays frames as they are made."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pmt

from gnuradio import gr


class FrameSource(gr.sync_block):
    """Takes `[tx, sample]` arrays no faster than they are sent. Tags each with `tx_sob`."""

    def __init__(self, frames: Iterable[np.ndarray], n_tx: int, gap: int) -> None:
        super().__init__("frame_source", None, [np.complex64] * n_tx)
        self.error: Exception | None = None
        self.on_error: Callable[[], object] = lambda: None  # called before the stream ends
        self._frames = iter(frames)
        self._gap = gap
        self._rest = np.empty((n_tx, 0), np.complex64)

    def work(self, input_items: Sequence[np.ndarray], output_items: Sequence[np.ndarray]) -> int:
        if self._rest.size == 0:
            try:
                self._rest = np.pad(next(self._frames), [(0, 0), (0, self._gap)])
            except StopIteration:
                return -1
            except Exception as error:
                self.error = error
                self.on_error()
                return -1
            self.add_item_tag(0, self.nitems_written(0), pmt.intern("tx_sob"), pmt.PMT_T)
        count: int = min(len(output_items[0]), self._rest.shape[1])
        for output, samples in zip(output_items, self._rest, strict=True):
            output[:count] = samples[:count]
        self._rest = self._rest[:, count:]
        return count
