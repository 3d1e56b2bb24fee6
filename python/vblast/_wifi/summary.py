# SPDX-License-Identifier: GPL-3.0-or-later
"""What `wifi-rx` prints. The frames' lines wait in a temporary file, so memory stays flat."""

from __future__ import annotations

import json
import shutil
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any, TextIO

from gnuradio.vblast._cli._summary import for_json

_STATUS = {
    "good": "good",
    "partial": "partly good",
    "fcs": "bad FCS",
    "header": "bad signal field",
    "cut": "cut short",
    "refused": "refused",
    "sounding": "sounding",
}
_REFUSAL = {
    "streams": "more streams than antennas",
    "bandwidth": "wider than the samples",
    "mode": "a mode that is not supported",
}


def mode_words(frame: dict[str, Any]) -> str:
    """As much of the mode as the signal fields gave."""
    kind = frame["format"]
    if kind == "legacy":
        return f"legacy {frame['rate_mbps']:g} Mb/s"
    words = [kind if kind == "greenfield" else kind.upper()]
    if "bandwidth" in frame:
        words.append(f"{frame['bandwidth']} MHz")
    if "mcs" in frame:
        words.append(f"MCS {frame['mcs']}")
    if "streams" in frame:
        words.append(f"{frame['streams']} stream{'s' * (frame['streams'] != 1)}")
    names = {"short_guard": "short guard", "ldpc": "LDPC", "stbc": "STBC"}
    return " ".join(words + [name for key, name in names.items() if frame.get(key)])


def _line(frame: dict[str, Any]) -> str:
    status = _STATUS[frame["status"]]
    if "refusal" in frame:
        status += f" ({_REFUSAL.get(frame['refusal'], frame['refusal'])})"
    parts = [f"Sample {frame['start']}: {status}"]
    if "format" in frame:
        parts.append(mode_words(frame))
    if frame.get("centre_mhz"):
        parts.append(f"at {frame['centre_mhz']:+g} MHz")
    if "length" in frame:
        parts.append(f"{frame['length']} bytes")
    elif "duration_us" in frame:
        parts.append(f"{frame['duration_us']} us")
    if frame.get("ampdu") and "sinr_db" in frame:
        parts.append(f"MPDUs {frame['mpdus_good']} good and {frame['mpdus_bad']} bad")
    parts.append(f"SNR {frame['snr_db']:.1f} dB")
    if "evm_db" in frame:
        parts.append(f"EVM {' '.join(f'{value:.1f}' for value in frame['evm_db'])} dB")
    parts.append(f"offset {frame['freq_offset_hz'] / 1e3:+.1f} kHz")
    if frame["passes"] > 1:
        parts.append(f"{frame['passes']} passes")
    return ", ".join(parts)


def _listed(counts: Counter[str], names: dict[str, str]) -> str:
    return ", ".join(f"{count} {names.get(key, key)}" for key, count in counts.most_common())


class Summary:
    def __init__(self, as_json: bool, sample_rate: float) -> None:
        self.statuses: Counter[str] = Counter()
        self.refusals: Counter[str] = Counter()
        self.mpdus_good = self.mpdus_bad = 0
        self._as_json = as_json
        self._sample_rate = sample_rate
        self._lines = tempfile.SpooledTemporaryFile(1 << 20, "w+")  # noqa: SIM115

    def close(self) -> None:
        self._lines.close()

    def add(self, frame: dict[str, Any]) -> None:
        if self._as_json:
            entry = {key: for_json(frame[key]) for key in sorted(frame)} | {"time": frame["time"]}
            self._lines.write(f"{',' * bool(self.statuses)}\n{json.dumps(entry)}")
        else:
            self._lines.write(_line(frame) + "\n")
        self.statuses[frame["status"]] += 1
        if "refusal" in frame:
            self.refusals[frame["refusal"]] += 1
        self.mpdus_good += frame["mpdus_good"]
        self.mpdus_bad += frame["mpdus_bad"]

    def refusal_words(self) -> str:
        return _listed(self.refusals, _REFUSAL)

    def print(self, findings: list[str], written: list[Path], out: TextIO) -> None:
        self._lines.seek(0)
        if self._as_json:
            totals = {
                "version": 1,
                "sample_rate": self._sample_rate,
                "frames_seen": self.statuses.total(),
                "frames_good": self.statuses["good"],
                "statuses": self.statuses,
                "refusals": self.refusals,
                "mpdus_good": self.mpdus_good,
                "mpdus_bad": self.mpdus_bad,
                "findings": findings,
                "written": [str(path) for path in written],
            }
            out.write(json.dumps(totals)[:-1] + ', "frames": [')
            shutil.copyfileobj(self._lines, out)
            print("\n]}", file=out)
            return
        shutil.copyfileobj(self._lines, out)
        kinds = _listed(self.statuses, _STATUS)
        print(f"Frames: {self.statuses.total()} seen{', ' * bool(kinds)}{kinds}", file=out)
        if self.refusals:
            print(f"Refused: {self.refusal_words()}", file=out)
        print(f"MPDUs: {self.mpdus_good} good, {self.mpdus_bad} bad", file=out)
        for path in written:
            print(f"Wrote {path}", file=out)
