# SPDX-License-Identifier: GPL-3.0-or-later
"""The words in which `rx` reports its frames."""

from __future__ import annotations

from typing import Any

from gnuradio.vblast._link.reassembly import Reassembly, describe_gaps
from gnuradio.vblast._link.report import Report, Summary

_STATUS = {
    "good": "good",
    "crc": "bad CRC",
    "header": "bad header",
    "cut": "cut short",
    "noise": "no better than noise",
}


class LinkSummary(Summary):
    def __init__(self, report: Report, sample_rate: float | None, packets: Reassembly) -> None:
        super().__init__(report, sample_rate)
        self.is_complete = False  # the payload
        self._packets = packets

    def describe(self, frame: dict[str, Any]) -> list[str]:
        parts = [_STATUS[frame["status"]]]
        if "sequence" in frame:
            parts.append(f"frame {frame['sequence']}")
        if "length" in frame:
            code = "uncoded" if frame["code_rate"] == "none" else frame["code_rate"]
            code += " LDPC" * frame["ldpc"]
            parts.append(f"{frame['length']} bytes, {frame['constellation']} {code}")
        return parts

    def totals(self) -> tuple[dict[str, Any], list[str]]:
        seen, good, lost = self.statuses.total(), self.statuses["good"], self._packets.lost()
        lines = [f"Frames: {seen} seen, {good} good, {seen - good} bad"]
        if lost:
            lines.append(f"Lost: {describe_gaps(lost, self._packets.n_unlisted)}")
        return {"lost": lost, "complete": self.is_complete}, lines
