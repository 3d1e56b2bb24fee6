# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the 802.11 frames of a pcap or pcapng file."""

from __future__ import annotations

from typing import BinaryIO

from gnuradio.vblast._wifi import captured_fcs, radio_headers
from gnuradio.vblast._wifi.captured import Account, Packet
from gnuradio.vblast._wifi.pcap_records import BrokenOff, Record, read_records
from gnuradio.vblast._wifi.radio_headers import RADIOTAP as RADIOTAP


def _packet(number: int, record: Record) -> Packet:
    if len(record.data) < record.length:
        raise ValueError(f"only {len(record.data)} of its {record.length} bytes were captured")
    packet = radio_headers.read(record.link, record.data) if record.data else Packet(b"")
    if not packet.mpdu:
        raise ValueError("it holds no MPDU")
    packet.has_fcs |= record.has_fcs
    packet.failed |= record.failed
    packet.number, packet.interface, packet.time_ns = number, record.interface, record.time_ns
    return packet


def read_packets(
    file: BinaryIO, name: str, account: Account | None = None, fcs: str = "auto"
) -> list[Packet]:
    """Each MPDU ends with an FCS. The `account` gets the records that give none, and any doubts.

    Raises ValueError if the file is no capture at all.
    """
    account = account or Account()
    packets, number = [], 0
    try:
        for number, record in enumerate(read_records(file, name), 1):
            try:
                packets.append(_packet(number, record))
            except ValueError as error:
                account.skipped.add(number, str(error))
    except BrokenOff as error:
        account.skipped.add(number + 1, str(error))
    captured_fcs.settle(packets, fcs, account.remarks)
    return packets
