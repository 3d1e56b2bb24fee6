# SPDX-License-Identifier: GPL-3.0-or-later
"""What `rx` prints. The frames' lines wait in a temporary file, so memory stays flat."""

from __future__ import annotations

import io
import json
import math
import os
import shutil
import tempfile
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from gnuradio.vblast._link.outlets import Outlet
from gnuradio.vblast._link.reassembly import Reassembly, describe_gaps

_RUNNING_COUNTS = ("frames_good", "frames_bad")
_STATUS = {
    "good": "good",
    "crc": "bad CRC",
    "header": "bad header",
    "cut": "cut short",
    "noise": "no better than noise",
}


def _rounded(value: float) -> float | None:
    return round(value, 4) if math.isfinite(value) else None


def for_json(frame: dict[str, Any], without: Collection[str] = ()) -> dict[str, Any]:
    entry = {key: frame[key] for key in sorted(frame) if key not in without}
    for key, value in entry.items():
        if type(value) is float:
            entry[key] = _rounded(value)
        elif type(value) is np.ndarray:
            entry[key] = [_rounded(float(item)) for item in value.tolist()]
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
        entry: Callable[[dict[str, Any]], dict[str, Any]],
    ) -> None:
        if self._as_json:
            text = ",".join(f"\n{json.dumps(entry(frame))}" for frame in frames)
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


def _line(frame: dict[str, Any]) -> str:
    parts = [f"Sample {frame.get('start', '?')}: {_STATUS[frame['status']]}"]
    if "sequence" in frame:
        parts.append(f"frame {frame['sequence']}")
    if "length" in frame:
        code = "uncoded" if frame["code_rate"] == "none" else frame["code_rate"]
        parts.append(
            f"{frame['length']} bytes, {frame['constellation']} {code}" + " LDPC" * frame["ldpc"]
        )
    parts.append(f"SNR {frame['snr_db']:.1f} dB")
    names = frame.get("constellation", "").split(",")
    silent = [tx for tx, name in enumerate(names) if name == "none"]
    for key, name in ("sinr_db", "SINR"), ("evm_db", "EVM"):
        if key in frame:
            levels = [
                "-" if tx in silent else f"{db:.1f}" for tx, db in enumerate(frame[key].tolist())
            ]
            parts.append(f"{name} {' '.join(levels)} dB")
    parts.append(f"offset {frame['freq_offset']:+.3f} spacings")
    if frame.get("passes", 1) > 1:
        parts.append(f"{frame['passes']} passes")
    return ", ".join(parts)


class Summary:
    def __init__(self, report: Report, sample_rate: float | None) -> None:
        self._report = report
        self._sample_rate = sample_rate

    def add(self, frames: list[dict[str, Any]]) -> None:
        self._report.add(frames, _line, lambda frame: for_json(frame, _RUNNING_COUNTS))

    def print(
        self,
        good: int,
        bad: int,
        packets: Reassembly,
        complete: bool,
        findings: list[str],
        written: list[Path],
    ) -> None:
        lost = packets.lost()
        totals = {
            "sample_rate": self._sample_rate,
            "frames_seen": good + bad,
            "frames_good": good,
            "frames_bad": bad,
            "lost": lost,
            "complete": complete,
            "findings": findings,
        }
        lines = [f"Frames: {good + bad} seen, {good} good, {bad} bad"]
        if lost:
            lines.append(f"Lost: {describe_gaps(lost, packets.n_unlisted)}")
        self._report.print(totals, lines, written)
