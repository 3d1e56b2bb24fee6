# SPDX-License-Identifier: GPL-3.0-or-later
"""What the tests of Wi-Fi share."""

import functools
import json
import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pmt

from gnuradio import blocks, gr, vblast
from gnuradio.vblast import _qa
from gnuradio.vblast._wifi.radiotap import LEGACY_RATES, with_fcs


@functools.cache
def outside_waveforms(name="wifi"):
    """The entries of the index by name, each with its `signal`."""
    folder = _qa.outside_data(name)
    entries = json.loads((folder / "index.json").read_text())
    return {e["file"][:-4]: e | {"signal": np.load(folder / e["file"])} for e in entries}


def mode_of(listed):
    kind = listed["format"].lower()
    return vblast.WifiMode(
        kind,
        LEGACY_RATES.index(listed["rate_mbps"]) if kind == "legacy" else listed["mcs"],
        streams=listed["streams"],
        bandwidth=listed["bandwidth_mhz"],
        short_guard=listed["guard"] == "short",
        ldpc=listed["coding"] == "LDPC",
        stbc=listed["space_time_streams"] - listed["streams"],
        ampdu=listed["ampdu"] and kind == "ht",
    )


def data_frame(rng, length):
    """A well-formed QoS Data frame of a made-up protocol, with its FCS. At least 38 bytes."""
    head = bytes.fromhex(
        "88002c00 020000000001 020000000002 020000000003 1000 0000 aaaa0300000088b5"
    )
    return with_fcs(head + rng.bytes(length - len(head) - 4))


def ack():
    return with_fcs(bytes.fromhex("d4000000020000000002"))


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def through_room(rng, signal, n_rx, bandwidth=20, freq_offset_hz=0.0):
    """Rayleigh taps 50 ns apart, each with 0.382 of the power of the one before."""
    spacing, n = bandwidth // 20, signal.shape[1]
    heard = np.zeros((n_rx, n + 4 * spacing), complex)
    for k in range(5):
        taps = gaussian(rng, n_rx, len(signal)) * np.sqrt(0.618 * 0.382**k)
        heard[:, k * spacing :][:, :n] += taps @ signal
    return heard * np.exp(
        2j * np.pi * freq_offset_hz / (bandwidth * 1e6) * np.arange(heard.shape[1])
    )


def with_clock_offset(signal, ppm):
    """By windowed sinc interpolation."""
    times = np.arange(signal.shape[1]) * (1 + ppm * 1e-6)
    near = np.rint(times).astype(int)[:, None] + np.arange(-24, 25)
    distance = near - times[:, None]
    weights = np.sinc(distance) * np.cos(np.pi * distance / 50) ** 2
    return (np.pad(signal, [(0, 0), (24, 64)])[:, near + 24] * weights).sum(axis=2)


def with_noise(rng, signal, power, margin=300):
    padded = np.pad(signal, [(0, 0), (margin, margin)])
    return padded + np.sqrt(power) * gaussian(rng, *padded.shape)


@dataclass
class Record:
    time: float
    mhz: int | None
    mpdu: bytes


def pcap_records(path):
    """Those of a file that the receiver wrote."""
    data, at, records = Path(path).read_bytes(), 24, []
    while at < len(data):
        seconds, microseconds, size, _ = struct.unpack_from("<4I", data, at)
        packet, at = data[at + 16 : at + 16 + size], at + 16 + size
        length, present = struct.unpack_from("<HI", packet, 2)
        offset = 8
        while packet[offset - 1] & 0x80:
            offset += 4
        offset += -offset % 8 + 8 + 2  # the timer, the flags, and the rate or padding
        mhz = struct.unpack_from("<H", packet, offset)[0] if present & 8 else None
        records.append(Record(seconds + microseconds / 1e6, mhz, packet[length:]))
    return records


@dataclass
class Received:
    block: object
    pdus: list  # (metadata, bytes)
    frames: list
    channel: list  # (metadata, [rx, tx, fft_len])

    @property
    def mpdus(self):
        return [mpdu for _, mpdu in self.pdus]

    @property
    def statuses(self):
        return [frame["status"] for frame in self.frames]


def receive(signal, tags=(), **options):
    graph, rx = gr.top_block(), vblast.wifi_rx(len(signal), **options)
    for antenna, samples in enumerate(signal):
        graph.connect(
            blocks.vector_source_c(samples.astype(np.complex64), tags=tags), (rx, antenna)
        )
    stores = {port: blocks.message_debug() for port in ("pdus", "frames", "channel")}
    for port, store in stores.items():
        graph.msg_connect(rx, port, store, "store")
    _qa.run_flowgraph(graph)
    pdus, frames, channel = (
        [store.get_message(i) for i in range(store.num_messages())] for store in stores.values()
    )

    def parts(message):
        return pmt.to_python(pmt.car(message)), pmt.to_python(pmt.cdr(message))

    return Received(
        rx,
        [(about, bytes(mpdu)) for about, mpdu in map(parts, pdus)],
        [pmt.to_python(frame) for frame in frames],
        [(a, taps.reshape(a["n_rx"], a["n_tx"], -1)) for a, taps in map(parts, channel)],
    )
