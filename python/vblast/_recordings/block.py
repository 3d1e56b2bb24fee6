# SPDX-License-Identifier: GPL-3.0-or-later
"""What the source and the sink share as Python blocks."""

from __future__ import annotations

import gc
import weakref
from typing import Any

from gnuradio import gr
from gnuradio.vblast.vblast_python import _n_owners

WORK_DONE = -1


class _Keeper:
    """Keeps each block for as long as a flowgraph does.

    A flowgraph owns only the C++ half of a Python block, and crashes if the other half is freed.
    Nothing tells us when it lets go, so we look whenever Python collects garbage.
    """

    def __init__(self) -> None:
        self._kept: set[RecordingBlock] = set()
        self._released: list[weakref.ref[RecordingBlock]] = []
        gc.callbacks.append(self.review)

    def keep(self, block: RecordingBlock) -> None:
        self._kept.add(block)

    def review(self, phase: str, info: object = None) -> None:
        """Lets go of the unconnected at the "start", and takes back those that outlive that."""
        if phase == "start":
            for block in self._kept.copy():
                if _n_owners(block.gateway) <= block._n_own_owners:
                    self._released.append(weakref.ref(block))
                    self._kept.discard(block)
        else:
            released, self._released = self._released, []
            self._kept.update(filter(None, (reference() for reference in released)))


_keeper = _Keeper()


class RecordingBlock(gr.sync_block):
    error: Exception | None = None

    def __init__(self, name: str, in_sig: Any, out_sig: Any) -> None:
        super().__init__(name, in_sig, out_sig)
        self._n_own_owners = _n_owners(self.gateway)
        for phase in "start", "stop":  # so that open files do not pile up between collections
            _keeper.review(phase)

    def _fail(self, error: Exception) -> None:
        """Keeps an error. One that escaped from `work` would leave the flowgraph hanging."""
        self.error = error
        if not isinstance(error, BrokenPipeError):  # the reader has what it wanted
            gr.logger(self.alias()).error(str(error))

    def to_basic_block(self) -> Any:
        _keeper.keep(self)
        return super().to_basic_block()
