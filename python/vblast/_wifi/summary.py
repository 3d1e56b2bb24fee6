# SPDX-License-Identifier: GPL-3.0-or-later
"""The words in which `wifi-rx` reports its frames."""

from __future__ import annotations

from collections import Counter
from typing import Any

from gnuradio.vblast._link.report import Report, Summary

_STATUS = {
    "good": "good",
    "partial": "partly good",
    "fcs": "bad FCS",
    "header": "bad signal field",
    "cut": "cut short",
    "refused": "refused",
    "sounding": "sounding",
    "silent": "silent",
}
_REFUSAL = {
    "streams": "more streams than antennas",
    "bandwidth": "wider than the samples",
    "mode": "a mode that is not supported",
    "no trigger": "its Trigger frame was not heard",
    "multi-user": "several users at 160 MHz",
}


def mode_words(frame: dict[str, Any]) -> str:
    """As much of the mode as the signal fields gave."""
    kind = frame["format"]
    if kind == "legacy":
        return f"legacy {frame['rate_mbps']:g} Mb/s"
    words = [kind if kind == "greenfield" else kind.upper()]
    if "ppdu" in frame:
        words.append(frame["ppdu"].upper())
    if "bandwidth" in frame:
        words.append(f"{frame['bandwidth']} MHz")
    return " ".join(words + _rate_words(frame))


def _rate_words(frame: dict[str, Any]) -> list[str]:
    """Of a frame, or of one of its users."""
    words = []
    if "ru_tones" in frame and frame.get("ppdu") != "su":
        words.append(f"RU {frame['ru_tones']}/{frame['ru_index']}")
    if "mcs" in frame:
        words.append(f"MCS {frame['mcs']}")
    if "streams" in frame:
        words.append(f"{frame['streams']} stream{'s' * (frame['streams'] != 1)}")
    names = {"short_guard": "short guard", "ldpc": "LDPC", "stbc": "STBC", "dcm": "DCM"}
    return words + [name for key, name in names.items() if frame.get(key)]


def _status_words(frame: dict[str, Any]) -> str:
    cause = f" ({_REFUSAL.get(frame['refusal'], frame['refusal'])})" if "refusal" in frame else ""
    return _STATUS[frame["status"]] + cause


def _user_line(user: dict[str, Any]) -> str:
    name = f"station {user['station']}" if "station" in user else f"user {user['user']}"
    parts = [f"    {name}: {_status_words(user)}", " ".join(_rate_words(user))]
    if "sinr_db" in user:
        parts.append(f"MPDUs {user['mpdus_good']} good and {user['mpdus_bad']} bad")
        parts.append(f"SINR {' '.join(f'{db:.1f}' for db in user['sinr_db'].tolist())} dB")
    return ", ".join(filter(None, parts))


def _listed(counts: Counter[str], names: dict[str, str]) -> str:
    return ", ".join(f"{count} {names.get(key, key)}" for key, count in counts.most_common())


def _place(frame: dict[str, Any]) -> str:
    if "channel_mhz" in frame:
        return f"on {frame['channel_mhz']} MHz"
    return f"at {frame['centre_mhz']:+g} MHz" if frame.get("centre_mhz") else "in the centre"


class WifiSummary(Summary):
    def __init__(self, report: Report, sample_rate: float) -> None:
        super().__init__(report, sample_rate)
        self.refusals: Counter[str] = Counter()
        self.refused_widths: set[int] = set()
        self.mpdus_good = self.mpdus_bad = 0
        self._places: Counter[str] = Counter()  # of the frames with a good MPDU

    def describe(self, frame: dict[str, Any]) -> list[str]:
        parts = [_status_words(frame)]
        if "format" in frame:
            parts.append(mode_words(frame))
        if "bss_color" in frame:
            parts.append(f"colour {frame['bss_color']}")
        if "channel_mhz" in frame or frame.get("centre_mhz"):
            parts.append(_place(frame))
        if "length" in frame:
            parts.append(f"{frame['length']} bytes")
        elif "duration_us" in frame:
            parts.append(f"{frame['duration_us']} us")
        if frame.get("ampdu") and "sinr_db" in frame:
            parts.append(f"MPDUs {frame['mpdus_good']} good and {frame['mpdus_bad']} bad")
        return parts

    def _line(self, frame: dict[str, Any]) -> str:
        return "\n".join([super()._line(frame), *map(_user_line, frame.get("users", ()))])

    def add(self, frames: list[dict[str, Any]]) -> None:
        super().add(frames)
        for frame in frames:
            if "refusal" in frame:
                self.refusals[frame["refusal"]] += 1
            if frame.get("refusal") == "bandwidth":
                self.refused_widths.add(frame["bandwidth"])
            if frame["mpdus_good"]:
                self._places[_place(frame)] += 1
            self.mpdus_good += frame["mpdus_good"]
            self.mpdus_bad += frame["mpdus_bad"]

    def totals(self) -> tuple[dict[str, Any], list[str]]:
        kinds = _listed(self.statuses, _STATUS)
        lines = [f"Frames: {self.statuses.total()} seen{', ' * bool(kinds)}{kinds}"]
        if self.refusals:
            lines.append(f"Refused: {_listed(self.refusals, _REFUSAL)}")
        lines.append(f"MPDUs: {self.mpdus_good} good, {self.mpdus_bad} bad")
        if self._places.keys() - {"in the centre"}:
            lines.append(f"Decoded: {_listed(self._places, {})}")
        counts = {"mpdus_good": self.mpdus_good, "mpdus_bad": self.mpdus_bad}
        return {"refusals": self.refusals, **counts}, lines
