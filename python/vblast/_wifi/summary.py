# SPDX-License-Identifier: GPL-3.0-or-later
"""What `wifi-rx` prints. The frames' lines wait in a temporary file, so memory stays flat."""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import Any

from gnuradio.vblast._cli._summary import Report, for_json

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
        parts.append(f"EVM {' '.join(f'{value:.1f}' for value in frame['evm_db'].tolist())} dB")
    parts.append(f"offset {frame['freq_offset_hz'] / 1e3:+.1f} kHz")
    if frame["passes"] > 1:
        parts.append(f"{frame['passes']} passes")
    return ", ".join(parts)


def _listed(counts: Counter[str], names: dict[str, str]) -> str:
    return ", ".join(f"{count} {names.get(key, key)}" for key, count in counts.most_common())


def _entry(frame: dict[str, Any]) -> dict[str, Any]:
    return for_json(frame) | {"time": frame["time"]}


class Summary:
    def __init__(self, report: Report, sample_rate: float) -> None:
        self.statuses: Counter[str] = Counter()
        self.refusals: Counter[str] = Counter()
        self.mpdus_good = self.mpdus_bad = 0
        self._report = report
        self._sample_rate = sample_rate

    def add(self, frames: list[dict[str, Any]]) -> None:
        self._report.add(frames, _line, _entry)
        for frame in frames:
            self.statuses[frame["status"]] += 1
            if "refusal" in frame:
                self.refusals[frame["refusal"]] += 1
            self.mpdus_good += frame["mpdus_good"]
            self.mpdus_bad += frame["mpdus_bad"]

    def refusal_words(self) -> str:
        return _listed(self.refusals, _REFUSAL)

    def print(self, findings: list[str], written: list[Path]) -> None:
        totals = {
            "sample_rate": self._sample_rate,
            "frames_seen": self.statuses.total(),
            "frames_good": self.statuses["good"],
            "statuses": self.statuses,
            "refusals": self.refusals,
            "mpdus_good": self.mpdus_good,
            "mpdus_bad": self.mpdus_bad,
            "findings": findings,
        }
        kinds = _listed(self.statuses, _STATUS)
        lines = [f"Frames: {self.statuses.total()} seen{', ' * bool(kinds)}{kinds}"]
        if self.refusals:
            lines.append(f"Refused: {self.refusal_words()}")
        lines.append(f"MPDUs: {self.mpdus_good} good, {self.mpdus_bad} bad")
        self._report.print(totals, lines, written)
