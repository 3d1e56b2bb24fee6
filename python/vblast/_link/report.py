# SPDX-License-Identifier: GPL-3.0-or-later
"""What `rx` and `wifi-rx` print. Lines wait in a temporary file, so memory stays flat."""

from __future__ import annotations

import abc
import io
import json
import math
import os
import shutil
import tempfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from gnuradio.vblast._link.outlets import Outlet

_RUNNING_COUNTS = ("frames_good", "frames_bad")


def _rounded(value: float) -> float | None:
    return round(value, 4) if math.isfinite(value) else None


def _for_json(frame: dict[str, Any]) -> dict[str, Any]:
    entry = {key: frame[key] for key in sorted(frame) if key not in _RUNNING_COUNTS}
    for key, value in entry.items():
        if type(value) is float and key != "time":
            entry[key] = _rounded(value)
        elif type(value) is np.ndarray and value.dtype.kind == "i":
            entry[key] = value.tolist()
        elif type(value) is np.ndarray:
            entry[key] = [_rounded(float(item)) for item in value.tolist()]
        elif key == "users":
            entry[key] = list(map(_for_json, value))
    return entry


class Report:
    """A line or a JSON object for each frame, and then the totals.

    Lines about a stream are printed as its frames come. The rest waits in a temporary file.
    """

    def __init__(self, out: TextIO, as_json: bool, streams: bool, live: bool) -> None:
        self.losses: dict[str, int] = {}  # what there was no time for, by its key in the JSON
        self._live = live
        self._as_json = as_json
        self._out = out
        self._waiting = tempfile.SpooledTemporaryFile(1 << 20, "w+")  # noqa: SIM115
        self._separator = ""
        self._outlet = None
        if streams and not as_json:  # a copy, since standard output is diverted meanwhile
            self._outlet = Outlet(io.FileIO(os.dup(out.fileno()), "w"), "the summary")

    def close(self) -> None:
        self._waiting.close()
        if self._outlet:
            self._outlet.close()

    def add(
        self,
        frames: list[dict[str, Any]],
        line: Callable[[dict[str, Any]], str],
    ) -> None:
        if self._as_json:
            text = ",".join(f"\n{json.dumps(_for_json(frame))}" for frame in frames)
            text, self._separator = self._separator + text, ","
        else:
            text = "".join(f"{line(frame)}\n" for frame in frames)
        if self._outlet:
            self._outlet.write([text.encode()])
        else:
            self._waiting.write(text)

    def print(self, totals: dict[str, Any], lines: list[str], written: list[Path]) -> None:
        """`totals` go into the JSON, and `lines` say the same in words."""
        self._waiting.seek(0)
        if self._as_json:
            totals = {"version": 1, **totals, **self.losses, "written": list(map(str, written))}
            self._out.write(json.dumps(totals)[:-1] + ', "frames": [')
            lines = ["\n]}"]
        else:
            if self._live:
                counts = (f"{n} {key.replace('_', ' ')}" for key, n in self.losses.items())
                lines = [*lines, f"Live: {', '.join(counts)}"]
            lines = [*lines, *(f"Wrote {path}" for path in written)]
        shutil.copyfileobj(self._waiting, self._out)
        print(*lines, sep="\n", file=self._out, flush=True)


class Summary(abc.ABC):
    """Counts the frames and reports them. A subclass has the words for its kind of frame."""

    def __init__(self, report: Report, sample_rate: float | None) -> None:
        """`sample_rate` is that at which each frame's `start` is counted."""
        self.statuses: Counter[str] = Counter()
        self._report = report
        self._sample_rate = sample_rate

    @abc.abstractmethod
    def describe(self, frame: dict[str, Any]) -> list[str]:
        """Its status, and what its header says."""

    @abc.abstractmethod
    def totals(self) -> tuple[dict[str, Any], list[str]]:
        """The keys that it adds to the JSON, and the lines that give all the totals."""

    def _line(self, frame: dict[str, Any]) -> str:
        parts = [*self.describe(frame), f"SNR {frame['snr_db']:.1f} dB"]
        names = frame.get("constellation", "").split(",")
        silent = [tx for tx, name in enumerate(names) if name == "none"]
        for key, name in ("sinr_db", "SINR"), ("evm_db", "EVM"):
            if key in frame:
                values = enumerate(frame[key].tolist())
                levels = ["-" if tx in silent else f"{db:.1f}" for tx, db in values]
                parts.append(f"{name} {' '.join(levels)} dB")
        if "level_dbfs" in frame:
            levels = [f"{db:.1f}" for db in frame["level_dbfs"].tolist()]
            parts.append(f"level {' '.join(levels)} dBFS")
        if "freq_offset_hz" in frame:
            parts.append(f"offset {frame['freq_offset_hz'] / 1e3:+.1f} kHz")
        else:
            parts.append(f"offset {frame['freq_offset']:+.3f} spacings")
        if frame.get("passes", 1) > 1:
            parts.append(f"{frame['passes']} passes")
        return f"Sample {frame.get('start', '?')}: {', '.join(parts)}"

    def add(self, frames: list[dict[str, Any]]) -> None:
        self._report.add(frames, self._line)
        self.statuses.update(frame["status"] for frame in frames)

    def print(self, findings: list[str], written: list[Path]) -> None:
        seen, good = self.statuses.total(), self.statuses["good"]
        own, lines = self.totals()
        totals = {
            "sample_rate": self._sample_rate,
            "frames_seen": seen,
            "frames_good": good,
            "frames_bad": seen - good,
            "statuses": self.statuses,
            **own,
            "findings": findings,
        }
        self._report.print(totals, lines, written)
