# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps the channel of each frame, for `--save`."""

from __future__ import annotations

from typing import Any

import numpy as np

from gnuradio.vblast._files import PathLike, whole_file

# What stands in for an entry that a frame does not have.
_SCALARS: dict[str, Any] = {
    "start": -1,
    "time": np.nan,
    "status": "",
    "format": "",
    "mcs": -1,
    "streams": -1,
    "bandwidth": -1,
    "n_tx": 0,
    "snr_db": np.nan,
    "freq_offset_hz": np.nan,
}


def channel_of(message: dict[str, Any]) -> np.ndarray:
    """`[fft_len, rx, tx]`, from what the port `channel` sends."""
    taps: np.ndarray = message["payload"].reshape(message["n_rx"], message["n_tx"], -1)
    return taps.transpose(2, 0, 1)


class ChannelStore:
    def __init__(self) -> None:
        self._frames: list[dict[str, Any]] = []
        self._senders: dict[int, str] = {}

    def __len__(self) -> int:
        return len(self._frames)

    def add(self, message: dict[str, Any]) -> None:
        kept = {key: message.get(key, absent) for key, absent in _SCALARS.items()}
        self._frames.append(kept | {"frame": message["frame"], "channel": channel_of(message)})

    def add_mpdu(self, pdu: dict[str, Any]) -> None:
        """The second address names the sender. An ACK or a CTS is too short to have one."""
        if pdu["fcs_ok"] and len(pdu["payload"]) >= 20:
            self._senders[pdu["frame"]] = bytes(pdu["payload"][10:16]).hex(":")

    def save(self, path: PathLike, overwrite: bool) -> None:
        results: dict[str, Any] = {key: [frame[key] for frame in self._frames] for key in _SCALARS}
        fft_len, n_rx, _ = self._frames[0]["channel"].shape
        channel = np.zeros((len(self), fft_len, n_rx, max(results["n_tx"])), np.complex64)
        for row, frame in zip(channel, self._frames, strict=True):
            row[..., : frame["n_tx"]] = frame["channel"]
        with whole_file(path, overwrite) as file:
            np.savez(
                file,
                version=1,
                carriers=np.arange(fft_len) - fft_len // 2,
                channel=channel,
                sender=[self._senders.get(frame["frame"], "") for frame in self._frames],
                **results,
            )
