# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps the channel of each frame, for `--save`."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

from gnuradio.vblast._link.store import Store

_DENSITY = 4  # HE's carriers in the spacing of the older formats'
_USER_COLUMNS: dict[str, Any] = {"status": ""} | dict.fromkeys(
    ("station", "ru_tones", "ru_index", "first_stream", "streams", "mcs", "bss_color"), -1
)


def _stacked(channels: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The carrier numbers, and `[frame, carrier, rx, tx]`."""
    fft_len, n_rx, n_tx = np.max([own.shape for own in channels], axis=0)
    stack = np.zeros((len(channels), fft_len, n_rx, n_tx), np.complex64)
    for row, own in zip(stack, channels, strict=True):
        margin = (fft_len - len(own)) // 2
        row[margin : fft_len - margin, :, : own.shape[2]] = own
    return np.arange(fft_len) - fft_len // 2, stack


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
        self._senders: dict[int, dict[int, str]] = {}  # by frame and user

    def add(self, message: dict[str, Any]) -> None:
        channel, dense, users = channel_of(message), None, []
        if message.get("format") == "he" and "spacing_hz" in message:
            channel, dense = channel[::_DENSITY], channel
            for user in message.get("users", [message]):
                own = {"bss_color": message["bss_color"]} | user
                users.append({key: own.get(key, absent) for key, absent in _USER_COLUMNS.items()})
        self.keep(message, frame=message["frame"], channel=channel, dense=dense, users=users)

    def add_mpdu(self, pdu: dict[str, Any]) -> None:
        """The second address names the sender. An ACK or a CTS is too short to have one."""
        if pdu["fcs_ok"] and len(pdu["payload"]) >= 20:
            senders = self._senders.setdefault(pdu["frame"], {})
            senders[pdu.get("user", 0)] = bytes(pdu["payload"][10:16]).hex(":")

    def _sender(self, frame: dict[str, Any]) -> str:
        """None is named if several stations sent the frame."""
        senders = set(self._senders.get(frame["frame"], {}).values())
        return senders.pop() if len(senders) == 1 else ""

    def _he_arrays(self, rows: list[int]) -> dict[str, Any]:
        carriers, channel = _stacked([self.frames[row]["dense"] for row in rows])
        arrays = {"he_frames": rows, "he_carriers": carriers, "he_channel": channel}
        users = [
            user | {"frame": row, "sender": self._senders.get(frame["frame"], {}).get(index, "")}
            for row, frame in enumerate(self.frames)
            for index, user in enumerate(frame["users"])
        ]
        keys = (*_USER_COLUMNS, "frame", "sender")
        return arrays | {f"user_{key}": [user[key] for user in users] for key in keys}

    def arrays(self) -> dict[str, Any]:
        carriers, channel = _stacked([frame["channel"] for frame in self.frames])
        rows = [row for row, frame in enumerate(self.frames) if frame["dense"] is not None]
        return {
            "version": 2 if rows else 1,
            "carriers": carriers,
            "channel": channel,
            "sender": list(map(self._sender, self.frames)),
        } | (self._he_arrays(rows) if rows else {})
