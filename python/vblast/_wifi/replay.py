# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns captured packets into frames, and lays those out in time."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from gnuradio.vblast._wifi.captured import Account, Packet, Tally
from gnuradio.vblast.vblast_python import WifiMode, WifiTransmitter

MOST_IN_AMPDU = 64
_LONGEST_FRAME_NS = 10_000_000  # aPPDUMaxTime of HT, the longest of any format
_SILENCE_PIECE = 2**18  # samples

Sendable = tuple[Packet, WifiMode]


class Frame(NamedTuple):
    mode: WifiMode
    packets: list[Packet]


def in_captured_modes(packets: Sequence[Packet], account: Account) -> list[Sendable]:
    """Packets in the same mode share one WifiMode."""
    modes: dict[tuple[Any, ...], WifiMode] = {}
    sendable = []
    for packet in packets:
        key = tuple(packet.mode.items())
        try:
            if key not in modes:
                modes[key] = WifiMode(**packet.mode or {"format": "legacy"})
        except ValueError as error:
            account.skipped.add(packet.number, f"{error}. Choose a mode for all with --mcs")
            continue
        sendable.append((packet, modes[key]))
        if packet.remark:
            account.remarks.add(packet.number, packet.remark)
    return sendable


def that_fit(tx: WifiTransmitter, sendable: Sequence[Sendable], skipped: Tally) -> list[Sendable]:
    fitting = []
    for packet, mode in sendable:
        try:
            tx.check(mode)
            if tx.count_fitting(mode, [packet.mpdu]) == 0:
                tx.send(mode, [packet.mpdu])  # which says why
            fitting.append((packet, mode))
        except ValueError as error:
            skipped.add(packet.number, str(error))
    return fitting


def frames(
    tx: WifiTransmitter, sendable: Sequence[Sendable], aggregate: int | None, timed: bool
) -> Iterator[Frame]:
    """Up to `aggregate` packets each, or else those that came in one A-MPDU, as far as they fit."""
    at = 0
    while at < len(sendable):
        first, mode = sendable[at]
        most = aggregate or (1 if first.ampdu is None else MOST_IN_AMPDU)
        packets = []
        for packet, own_mode in sendable[at : at + most]:
            apart = abs((packet.time_ns or 0) - (first.time_ns or 0)) > _LONGEST_FRAME_NS
            together = aggregate or (packet.ampdu == first.ampdu and own_mode is mode)
            if not together or (timed and apart):
                break
            packets.append(packet)
        count = tx.count_fitting(mode, [packet.mpdu for packet in packets])
        yield Frame(mode, packets[:count])
        at += count


def captured_starts(sent: Sequence[Frame], rate: int, max_step: float, remarks: Tally) -> list[int]:
    """Each frame's sample, from 0 for the first. `rate` is in MS/s, and `max_step` in seconds.

    Where the capture's clock is set back, time goes on from the frame before.
    """
    firsts = [frame.packets[0] for frame in sent]
    for packet in firsts:
        if packet.time_ns is None:
            raise ValueError(f"packet {packet.number} has no time; leave out --keep-timing")
    elapsed = [0]
    for before, packet in itertools.pairwise(firsts):
        step = (packet.time_ns or 0) - (before.time_ns or 0)
        if step < -_LONGEST_FRAME_NS:
            remarks.add(packet.number, "the capture's clock goes back there; the step is ignored")
            step = 0
        elapsed.append(elapsed[-1] + round(min(step, max_step * 1e9)))
    return [(ns * rate + 500) // 1000 for ns in elapsed]


def waveforms(
    tx: WifiTransmitter,
    n_tx: int,
    sent: Sequence[Frame],
    starts: Sequence[int] | None,
    gap: int,
    remarks: Tally,
) -> Iterator[np.ndarray]:
    """The samples in pieces. A frame that has no start, or cannot keep it, follows a `gap`."""

    def silence(count: int) -> Iterator[np.ndarray]:
        for done in range(0, count, _SILENCE_PIECE):
            yield np.zeros((n_tx, min(_SILENCE_PIECE, count - done)), np.complex64)

    end = -gap
    for index, frame in enumerate(sent):
        start = starts[index] if starts else end + gap
        if start < end:
            remarks.add(frame.packets[0].number, "it is sent late, after the frame before it ends")
            start = end + gap
        samples = tx.send(frame.mode, [packet.mpdu for packet in frame.packets])
        yield from silence(start - end)
        yield samples
        end = start + samples.shape[1]
    yield from silence(gap)
