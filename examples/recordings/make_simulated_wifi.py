# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes simulated_wifi.sigmf-meta and its data in the current folder. No radio is involved."""

import zlib

import numpy as np

from gnuradio import blocks, gr, vblast
from gnuradio.vblast import WifiMode, WifiTransmitter

STATION, ACCESS_POINT = bytes.fromhex("020000000001"), bytes.fromhex("020000000002")


def with_fcs(frame: bytes) -> bytes:
    return frame + zlib.crc32(frame).to_bytes(4, "little")


def data(number: int, text: bytes) -> bytes:
    """A QoS Data frame of the EtherType for local experiments."""
    header = (
        b"\x88\x01\x2c\0" + ACCESS_POINT + STATION + ACCESS_POINT + bytes([number << 4, 0, 0, 0])
    )
    return with_fcs(header + bytes.fromhex("aaaa0300000088b5") + text)


NAME = b"\0\x09simulated"
BEACON = b"\x80\0\0\0" + b"\xff" * 6 + ACCESS_POINT * 2 + bytes(10) + b"\x64\0\x01\0" + NAME
FRAMES = [
    (WifiMode("legacy", 0), [with_fcs(BEACON)]),
    (WifiMode("ht", 11), [data(0, b"This recording is simulated.")]),
    (WifiMode("legacy", 4), [with_fcs(b"\xd4\0\0\0" + STATION)]),
    (
        WifiMode("vht", 4, streams=2, short_guard=True, ldpc=True),
        [data(number, b"Replace it with a capture of your own. " * 8) for number in (1, 2, 3)],
    ),
]

tx = WifiTransmitter(2)
signal = np.hstack([np.pad(tx.send(*frame), [(0, 0), (160, 160)]) for frame in FRAMES])
channel = vblast.mimo_channel_model(
    2, 2, snr_db=30, delay_profile=[1, 0.38, 0.15], freq_offset=0.002, clock_ppm=8, seed=1
)
sink = vblast.recording_sink(
    "simulated_wifi.sigmf-meta",
    2,
    sample_rate=20e6,
    dtype="sc16",
    description="Simulated, not received: gr-vblast's Wi-Fi transmitter and channel model. "
    "Legacy, HT and VHT frames, two antennas, an SNR of 30 dB.",
)
graph = gr.top_block()
for antenna in range(2):
    graph.connect(blocks.vector_source_c(signal[antenna]), (channel, antenna))
    graph.connect((channel, antenna), (sink, antenna))
graph.run()
