# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps the channel of each frame, for `--save`."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

from gnuradio.vblast._link.store import Store


def channel_of(message: dict[str, Any]) -> np.ndarray:
    """`[fft_len, rx, tx]`, from what the port `channel` sends."""
    taps: np.ndarray = message["payload"].reshape(message["n_rx"], message["n_tx"], -1)
    return taps.transpose(2, 0, 1)


class ChannelStore(Store):
    COLUMNS: ClassVar[dict[str, Any]] = Store.COLUMNS | {
        "format": "",
        "mcs": -1,
        "streams": -1,
        "bandwidth": -1,
        "n_tx": 0,
        "centre_mhz": np.nan,
        "channel_mhz": -1,
        "freq_offset_hz": np.nan,
    }

    def __init__(self) -> None:
        super().__init__()
        self._senders: dict[int, str] = {}

    def add(self, message: dict[str, Any]) -> None:
        self.keep(message, frame=message["frame"], channel=channel_of(message))

    def add_mpdu(self, pdu: dict[str, Any]) -> None:
        """The second address names the sender. An ACK or a CTS is too short to have one."""
        if pdu["fcs_ok"] and len(pdu["payload"]) >= 20:
            self._senders[pdu["frame"]] = bytes(pdu["payload"][10:16]).hex(":")

    def arrays(self) -> dict[str, Any]:
        fft_len, n_rx, n_tx = np.max([frame["channel"].shape for frame in self.frames], axis=0)
        channel = np.zeros((len(self.frames), fft_len, n_rx, n_tx), np.complex64)
        for row, frame in zip(channel, self.frames, strict=True):
            margin = (fft_len - len(frame["channel"])) // 2
            row[margin : fft_len - margin, :, : frame["n_tx"]] = frame["channel"]
        return {
            "version": 1,
            "carriers": np.arange(fft_len) - fft_len // 2,
            "channel": channel,
            "sender": [self._senders.get(frame["frame"], "") for frame in self.frames],
        }
