# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes the receiver's PDUs as pcap with radiotap."""

from __future__ import annotations

import os
import struct
from collections.abc import Mapping
from typing import Any

from gnuradio import gr
from gnuradio.vblast import _files
from gnuradio.vblast._link import plumbing
from gnuradio.vblast._wifi import radiotap
from gnuradio.vblast._wifi.pcap_reader import RADIOTAP


class PcapWriter:
    """Each packet goes out at once, so the file is always whole and a pipe is live."""

    def __init__(self, path: _files.PathLike, frequency: float | None, overwrite: bool) -> None:
        if frequency is not None and not 0 <= frequency <= 65e9:
            raise ValueError(f"frequency is {frequency:g}; it must be from 0 to 65e9 Hz")
        _files.check_output(path, overwrite)
        standard = _files.is_standard_output(path)
        self.n_packets = 0
        self._name = "standard output" if standard else os.fspath(path)
        self._frequency = frequency
        self._file = open(os.dup(1) if standard else path, "wb", buffering=0)  # noqa: SIM115
        self._write(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 1 << 18, RADIOTAP))

    def _write(self, data: bytes) -> None:
        try:
            while data:
                data = data[self._file.write(data) :]
        except BrokenPipeError:
            raise
        except OSError as error:
            raise OSError(f"cannot write {self._name}: {error.strerror}") from error

    def add(self, pdu: Mapping[str, Any]) -> None:
        data = radiotap.header(pdu, self._frequency) + bytes(pdu["payload"])
        seconds, microseconds = divmod(max(round(pdu.get("time", 0) * 1e6), 0), 10**6)
        self._write(struct.pack("<4I", seconds % 2**32, microseconds, len(data), len(data)) + data)
        self.n_packets += 1

    def close(self) -> None:
        self._file.close()


class wifi_pcap_sink(plumbing.Listener):
    """Writes the PDUs of `wifi_rx`, on its port `in`, to a pcap file or a named pipe.

    A pipe makes the constructor wait for its reader. `frequency` is the centre of the samples
    in Hz, from which Wireshark shows the channel.

    Attributes:
        error: None, or the exception after which nothing more was written. It is also logged.
    """

    def __init__(
        self, path: _files.PathLike, *, frequency: float | None = None, overwrite: bool = False
    ) -> None:
        self._writer = PcapWriter(path, frequency, overwrite)
        super().__init__(self._add)

    def _add(self, pdu: dict[str, Any]) -> None:
        try:
            if not isinstance(pdu, dict) or "payload" not in pdu:
                raise ValueError("a message is not a PDU; connect the port pdus of wifi_rx")
            self._writer.add(pdu)
        except (OSError, ValueError) as error:
            gr.logger("wifi_pcap_sink").error(str(error))
            raise

    def packets_written(self) -> int:
        return self._writer.n_packets
