# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames that other people's transmitters made, or that copy their designs."""

import zlib

import numpy as np
import pytest
import scipy.io

from gnuradio import blocks, digital, gr, vblast
from gnuradio.vblast import _qa
from gnuradio.vblast._qa import link


def path(name):
    return _qa.outside_data(f"frames/{name}")


def receive(samples, frame_format, constellation, n_symbols):
    """Each frame, with its `points` as [symbol, carrier, tx]."""
    frame_format = vblast.frame_format(frame_format)
    mode = {"frame_format": frame_format, "constellation": constellation, "n_symbols": n_symbols}
    frames = link.receive(np.atleast_2d(samples), frame_format.n_tx, ("symbols",), **mode).symbols
    shape = -1, frame_format.n_tx, len(frame_format.data_carriers)
    return [f | {"points": f["estimates"].reshape(shape).transpose(0, 2, 1)} for f in frames]


def same_quadrants(points, sent):
    return np.array_equal(np.sign(points.copy().view("f4")), np.sign(sent.copy().view("f4")))


def test_real_wifi_preambles_are_all_clean():
    frames = receive(
        np.load(path("wifi_preambles/preambles.npy")), path("wifi_preambles/frame.yaml"), "bpsk", 1
    )
    assert [frame["status"] for frame in frames] == ["good"] * 55
    assert max(frame["evm_db"][0] for frame in frames) < -25


def test_an_oversampled_capture_with_weak_training():
    samples = scipy.io.loadmat(path("meowlucian_2x2/RX.mat"))["RX"]
    damaged, whole = receive(samples, path("meowlucian_2x2/frame.yaml"), "qpsk", 2)
    assert (damaged["status"], whole["status"], whole["start"]) == ("noise", "good", 1939)
    assert same_quadrants(whole["points"], np.load(path("meowlucian_2x2/sent.npy")))


@pytest.mark.parametrize("by_preset", [False, True])
def test_the_stock_transmitter_with_an_offset(by_preset):
    mode = (
        ("ofdm_tx_qpsk", "qpsk", 8) if by_preset else (path("stock_ofdm_tx/frame.yaml"), "qpsk", 9)
    )
    frames = receive(np.load(path("stock_ofdm_tx/offset_0.6.npy")), *mode)
    assert [frame["status"] for frame in frames] == ["good"] * 10
    points = np.array([frame["points"][-8:] for frame in frames])
    assert same_quadrants(points, np.load(path("stock_ofdm_tx/sent.npy")))


@pytest.mark.parametrize("spacings", [0, -3.3, 9])
@pytest.mark.parametrize(("bits", "constellation"), [(1, "bpsk"), (2, "qpsk")])
def test_the_presets_read_this_gnu_radios_ofdm_tx(bits, constellation, spacings):
    packets = link.random_packets(*[92] * 5)
    graph, tx = gr.top_block(), digital.ofdm_tx(packet_length_tag_key="len", bps_payload=bits)
    source = blocks.vector_source_b(list(b"".join(packets)))
    graph.connect(source, blocks.stream_to_tagged_stream(1, 1, 92, "len"), tx)
    sent = link.collect(graph, tx, 1)[0]
    channel = {"snr_db": 25, "tx_level": sent.std(), "freq_offset": spacings / 64}
    frames = receive(
        link.through_channel(sent, 2, **channel),
        f"ofdm_tx_{constellation}",
        constellation,
        16 // bits,
    )
    assert [frame["status"] for frame in frames] == ["good"] * 5
    assert max(frame["evm_db"][0] for frame in frames) < -15
    for frame, packet in zip(frames, packets, strict=True):
        found = np.packbits(frame["llr"] > 0, bitorder="little").tobytes()
        assert found == packet + zlib.crc32(packet).to_bytes(4, "little")


def test_comb_training_is_interpolated():
    sent = np.load(path("comb_training/sent.npy")).reshape(-1, 72, 2)
    frames = receive(
        np.load(path("comb_training/slots.npy")), path("comb_training/frame.yaml"), "qpsk", 4
    )
    trainings = [14 * slot + symbol for slot in range(20) for symbol in (2, 11)]
    starts = [frame["start"] for frame in frames]
    assert starts == pytest.approx(500 + 137 * np.array(trainings), abs=2)
    for frame, symbol in zip(frames[:-1], trainings, strict=False):  # the last runs past the slots
        wanted = sent[symbol + 1 : symbol + 5]
        assert same_quadrants(frame["points"], wanted)
        assert np.mean(np.abs(frame["points"] - wanted) ** 2) < 1e-3


def test_training_from_one_antenna_at_a_time_after_a_loud_preamble():
    payload = path("weak_training/payload.bin").read_bytes()
    packets = [payload[first : first + 48] for first in range(0, len(payload), 48)]
    mode = {"frame_format": path("weak_training/frame.yaml"), "n_symbols": 2}
    heard = link.receive(link.transmit(packets, 2, gap=300, **mode), 2, **mode)
    assert (heard.packets, len(heard.frames)) == (packets, 50)


@pytest.mark.parametrize("gap", [0, 300])
def test_the_same_training_in_turn_never_locks_a_symbol_off(gap):
    mode = {"frame_format": path("same_training_in_turn/frame.yaml"), "gap": gap, "n_symbols": 10}
    channel = {"snr_db": 35, "delay_profile": [1, 0.5, 0.2], "redraw_key": "tx_sob"}
    packets = link.random_packets(*[240] * 240)
    frames = link.loop_back(packets, 2, 2, channel, rx={"n_symbols": 10}, **mode).frames
    assert [f["start"] for f in frames] == pytest.approx(np.arange(240) * (960 + gap), abs=2)


if __name__ == "__main__":
    _qa.main(__file__)
