# SPDX-License-Identifier: GPL-3.0-or-later
"""What the source and the sink share as Python blocks."""

from __future__ import annotations

import inspect
from typing import Any

from gnuradio import gr

WORK_DONE = -1


class RecordingBlock(gr.sync_block):
    error: Exception | None = None

    def _fail(self, error: Exception) -> None:
        """Keeps an error. One that escaped from `work` would leave the flowgraph hanging."""
        self.error = error
        if not isinstance(error, BrokenPipeError):  # the reader has what it wanted
            gr.logger(self.alias()).error(str(error))

    def to_basic_block(self) -> Any:
        # GNU Radio holds no reference to a Python block, and crashes if one that was made
        # inside a call to connect() is freed. So the connecting flowgraph is given one.
        frame = inspect.currentframe()
        while frame and not isinstance(frame.f_locals.get("self"), gr.hier_block2):
            frame = frame.f_back
        if frame:
            vars(frame.f_locals["self"]).setdefault("_vblast_recording_blocks", set()).add(self)
        return super().to_basic_block()
