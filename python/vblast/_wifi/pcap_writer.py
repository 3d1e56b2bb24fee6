# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes the receiver's PDUs as pcap with radiotap."""

from __future__ import annotations

import struct
import time
import weakref
from collections.abc import Iterable, Mapping
from typing import Any

from gnuradio import gr
from gnuradio.vblast import _files
from gnuradio.vblast._link import outlets, plumbing
from gnuradio.vblast._wifi import radiotap
from gnuradio.vblast._wifi.pcap_reader import RADIOTAP

_FILE_HEADER = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 1 << 18, RADIOTAP)
_RECORD_HEADER = struct.Struct("<4I")
_LOG_PERIOD = 10.0  # seconds between reports of dropped packets
_LINGER = 0.1  # seconds without a message, which end a stop
_MOST_LINGERS = 20  # since a sender outside the flowgraph may go on for ever


def check_labels(frequency: float | None, level_offset: float) -> None:
    if frequency is not None and not 0 <= frequency <= 65e9:
        raise ValueError(f"frequency is {frequency:g}; it must be from 0 to 65e9 Hz")
    if not abs(level_offset) <= 200:
        raise ValueError(f"level_offset is {level_offset:g}; it must be from -200 to 200 dB")


class PcapWriter:
    """Packets go out at once, so the file is always whole. `live` is as for `open_outlet`."""

    def __init__(
        self,
        path: _files.PathLike,
        frequency: float | None,
        level_offset: float,
        overwrite: bool,
        live: bool,
    ) -> None:
        check_labels(frequency, level_offset)
        _files.check_output(path, overwrite)
        self._frequency = frequency
        self._level_offset = level_offset
        self.outlet = outlets.open_outlet(path, header=_FILE_HEADER, live=live)

    def _record(self, pdu: Mapping[str, Any]) -> bytes:
        if not isinstance(pdu, dict) or "payload" not in pdu:
            raise ValueError("a message is not a PDU; connect the port pdus of wifi_rx")
        data = radiotap.header(pdu, self._frequency, self._level_offset) + pdu["payload"].tobytes()
        seconds, microseconds = divmod(max(round(pdu.get("time", 0) * 1e6), 0), 10**6)
        return _RECORD_HEADER.pack(seconds % 2**32, microseconds, len(data), len(data)) + data

    def write(self, pdus: Iterable[Mapping[str, Any]]) -> None:
        records = []
        try:
            for pdu in pdus:
                records.append(self._record(pdu))
        finally:  # those before a bad message are good
            self.outlet.write(records)


class wifi_pcap_sink(plumbing.BatchListener):
    """Writes the PDUs of `wifi_rx`, on its port `in`, to a pcap file or a named pipe.

    A pipe makes the constructor wait for its first reader. After that the sink never waits for
    one: up to 16 MiB are kept for a slow reader, and the packets beyond that, or between two
    readers, are dropped. Each reader gets a pcap header. A regular file gets every packet.
    `frequency` is the centre of the samples in Hz, from which Wireshark shows the channel. Without
    it, the radio's tags `rx_freq` give it. `level_offset` is the power in dBm at 0 dBFS.

    Attributes:
        error: None, or the exception after which nothing more was written. It is also logged.
    """

    def __init__(
        self,
        path: _files.PathLike,
        *,
        frequency: float | None = None,
        overwrite: bool = False,
        level_offset: float = 0.0,
    ) -> None:
        self._writer = PcapWriter(path, frequency, level_offset, overwrite, live=True)
        super().__init__(self._write)
        self._n_reported = 0
        self._next_report = 0.0
        weakref.finalize(self, self._writer.outlet.close)

    def _write(self, messages: list[dict[str, Any]]) -> None:
        try:
            self._writer.write(messages)
        except (OSError, ValueError) as error:
            gr.logger("wifi_pcap_sink").error(str(error))
            raise
        if self.packets_dropped() > self._n_reported and time.monotonic() >= self._next_report:
            self._report_drops()

    def _report_drops(self) -> None:
        self._n_reported = self.packets_dropped()
        self._next_report = time.monotonic() + _LOG_PERIOD
        gr.logger("wifi_pcap_sink").warn(
            f"{self._n_reported:,} packet(s) dropped so far: the pipe's reader is slow or has gone"
        )

    def stop(self) -> bool:
        # All blocks stop at once, and the receiver still sends the frames that it has in hand.
        for _ in range(_MOST_LINGERS):
            time.sleep(_LINGER)
            if not self.backlog():
                break
            super().stop()
        self._writer.outlet.settle()
        if self.packets_dropped() > self._n_reported:
            self._report_drops()
        return True

    def packets_written(self) -> int:
        return self._writer.outlet.n_written

    def packets_dropped(self) -> int:
        return self._writer.outlet.n_dropped
