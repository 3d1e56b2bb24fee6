# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames are found and timed: in any format, far off tune, under tones and below the noise."""

import dataclasses

import numpy as np
import pytest

from gnuradio import vblast
from gnuradio.vblast import _qa
from gnuradio.vblast._qa import formats, link

BOTH = pytest.mark.parametrize("receive", [link.receive, link.receive_by_stages])
ROOM = {"delay_profile": [1, 0.5, 0.2], "redraw_key": "draw"}


def noise(*shape, seed=0):
    return link.rayleigh_taps([1], *shape, seed=seed)[..., 0]


@pytest.mark.parametrize("seed", range(150))
def test_every_frame_of_a_random_format_is_found_timed_and_right(seed):
    rng = np.random.default_rng(seed)
    frame_format, kind = formats.random_format(rng)
    n_tx, n_rx = frame_format.n_tx, frame_format.n_tx + int(rng.integers(1, 3))
    mode = {"frame_format": frame_format, "n_symbols": 0 if frame_format.header else 3 + seed % 9}
    length = 100 if frame_format.header else vblast.mimo_ofdm_tx(n_tx, **mode).max_packet_len()
    packets = link.random_packets(*[length] * 4, seed=seed)
    sent = link.transmit(packets, n_tx, gap=int(rng.choice([0, 7, 300])), **mode)
    lead = int(rng.choice([0, 123]))
    taps = link.rayleigh_taps([1, 0.1, 0.02], n_rx, n_tx, seed=seed)
    taps[..., 0] = np.linalg.qr(taps[..., 0])[0] * n_rx**0.5
    channel = {"snr_db": 35, "freq_offset": rng.uniform(-0.3, 0.3) / frame_format.fft_len}
    samples = link.through_channel(np.pad(sent, ((0, 0), (lead, 0))), n_rx, taps=taps, **channel)

    heard = (link.receive if seed % 3 else link.receive_by_stages)(samples, n_tx, **mode)
    starts = lead + np.arange(4) * sent.shape[1] // 4
    assert [frame["start"] for frame in heard.frames] == pytest.approx(starts, abs=2), kind
    assert heard.packets == packets, kind


@BOTH
@pytest.mark.parametrize(
    ("name", "spacings"),
    [("default", s) for s in (-15.3, -8, 2, 6.01, 15)] + [("wide", s) for s in (-48.2, 4, 30.5)],
)
def test_a_far_offset_is_found_with_dc_among_the_carriers(name, spacings, receive):
    packets = link.random_packets(*[1000] * 5)
    sent = link.transmit(packets, 2, frame_format=name, constellation="qam64", gap=50)
    offset = spacings / vblast.frame_format(name).fft_len
    samples = link.through_channel(sent, 3, snr_db=35, freq_offset=offset, **ROOM) + 0.3j
    heard = receive(samples, 2, frame_format=name)
    assert heard.packets == packets
    assert [f["freq_offset"] for f in heard.frames] == pytest.approx([spacings] * 5, abs=0.005)
    assert max(frame["evm_db"].max() for frame in heard.frames) < -26


def test_each_frame_may_have_an_offset_of_its_own():
    packets, offsets = (
        link.random_packets(*[200] * 12),
        np.random.default_rng(0).uniform(-16, 16, 12),
    )
    frames = np.split(link.transmit(packets, 2), 12, axis=1)
    turned = [
        x * np.exp(2j * np.pi * f / 64 * np.arange(x.shape[1]))
        for x, f in zip(frames, offsets, strict=True)
    ]
    assert (
        link.receive(link.through_channel(np.hstack(turned), 3, snr_db=10, **ROOM), 2).packets
        == packets
    )


def test_the_range_of_offsets_can_be_set():
    packets = link.random_packets(100, 100)
    far = link.through_channel(link.transmit(packets, 1), 2, snr_db=30, freq_offset=27 / 64)
    assert link.receive(far, 1).packets == []
    assert link.receive(far, 1, max_freq_offset=28).packets == packets

    plain = {"frame_format": dataclasses.replace(vblast.frame_format("default", 1), preamble=[])}
    near = link.through_channel(link.transmit(packets, 1, **plain), 2, snr_db=30, freq_offset=0.05)
    assert link.receive(near, 1, **plain).packets == []
    assert link.receive(near, 1, max_freq_offset=4, **plain).packets == packets
    with pytest.raises(ValueError, match="max_freq_offset, in carrier spacings, is 33"):
        vblast.mimo_ofdm_rx(1, 1, max_freq_offset=33)


@BOTH
def test_the_header_mends_an_offset_that_the_preamble_misjudged(receive):
    packets = link.random_packets(*[1000] * 10)
    sent = link.transmit(packets, 4, constellation="qam16", code_rate="3/4")
    time = np.arange(sent.shape[1]) % (sent.shape[1] // 10)
    sent *= np.exp(0.6j * (1 - np.exp(-time / 100)))  # an oscillator that is pulled as it starts
    assert receive(link.through_channel(sent, 4, snr_db=32, **ROOM), 4).packets == packets


@BOTH
@pytest.mark.parametrize(
    "options", [{}, {"frame_format": "wide"}, {"frame_format": "renew", "n_symbols": 20}], ids=str
)
@pytest.mark.parametrize(
    "tones",
    [
        [(0.47, 0)],
        [(-0.44, 20)],
        [(0.1234, 0)],
        [(-0.25, 10)],
        [(0.03, -6)],
        [(0.2, 3), (-0.31, -3)],
    ],
    ids=str,
)
def test_tones_hide_no_frame(tones, options, receive):
    packets = link.random_packets(*[480] * 10)
    sent = link.transmit(packets, 2, gap=150, **options)
    samples = link.through_channel(sent, 4, snr_db=25, freq_offset=0.003, **ROOM)
    for frequency, db in tones:
        wave = np.exp(2j * np.pi * frequency * np.arange(samples.shape[1]))
        samples += 0.177 * 10 ** (db / 20) * np.exp(1j * db * np.arange(4))[:, None] * wave
    heard = receive(samples, 2, **options)
    starts = np.arange(10) * sent.shape[1] // 10
    assert [frame["start"] for frame in heard.frames] == pytest.approx(starts, abs=2)
    assert [frame["status"] for frame in heard.frames] == ["good"] * 10
    if "n_symbols" not in options:  # without a code, the tone's own carrier has errors
        assert heard.packets == packets


@pytest.mark.parametrize(("n_rx", "snr_db"), [(4, -1), (16, -6), (64, -10)])
def test_more_antennas_find_weaker_frames(n_rx, snr_db):
    packets = link.random_packets(*[30] * 20)
    sent = link.transmit(packets, 1, constellation="bpsk", gap=500)
    heard = link.receive(
        link.through_channel(sent, n_rx, snr_db=snr_db, freq_offset=0.11, **ROOM), 1
    )
    assert heard.packets == packets


@pytest.mark.parametrize("n_shared", [0, 1, 3])
@pytest.mark.parametrize("options", [{}, {"frame_format": "ofdm_tx_bpsk", "n_symbols": 1}], ids=str)
def test_noise_on_many_antennas_gives_no_frame(options, n_shared):
    samples = noise(16, 200_000) + 3 * noise(16, n_shared, seed=1) @ noise(
        n_shared, 200_000, seed=2
    )
    assert link.receive(samples, 1, **options).frames == []


@BOTH
def test_points_that_fit_no_better_than_chance_are_not_good(receive):
    mode = {"frame_format": "renew", "n_symbols": 10}
    packets = link.random_packets(*[240] * 3)
    frames = np.split(link.transmit(packets, 2, **mode), 3, axis=1)
    frames[1][:, 320:] = 0.125 * noise(2, 800)
    heard = receive(link.through_channel(np.hstack(frames), 3, snr_db=25), 2, **mode)
    assert [frame["status"] for frame in heard.frames] == ["good", "noise", "good"]
    assert heard.packets == packets[::2]


def test_a_long_training_prefix_does_not_pull_the_window_out_of_the_datas():
    usual = vblast.frame_format("default", 1)
    long = [dataclasses.replace(usual.training[0], prefix_len=32, repeats=2)]
    mode = {"frame_format": dataclasses.replace(usual, training=long)}
    sent = link.transmit(link.random_packets(*[100] * 20), 1, gap=100, **mode)
    pulse = np.sinc(np.arange(-6, 7) - 0.4) * np.hanning(15)[1:-1]  # it rings both ways
    heard = link.receive(link.through_channel(sent, 1, snr_db=60, taps=[[pulse]]), 1, **mode)
    assert len(heard.packets) == 20
    assert max(frame["evm_db"][0] for frame in heard.frames) < -45


if __name__ == "__main__":
    _qa.main(__file__)
