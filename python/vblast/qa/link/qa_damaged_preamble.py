# SPDX-License-Identifier: GPL-3.0-or-later
"""A frame whose preamble is damaged is found by its training."""

import numpy as np
import pytest

from gnuradio import vblast
from gnuradio.vblast._qa import link, wifi

COUNT = 5
NOISE = 10**-2.5


def missing(rng, samples, end):
    samples[:, :end] = np.sqrt(NOISE) * wifi.gaussian(rng, len(samples), end)


def under_a_burst(rng, samples, end):
    """It begins long before the frame, so only its end tells where the frame is."""
    samples[:, end // 4 : end] += 10 * wifi.gaussian(rng, len(samples), end - end // 4)


def off_tune(rng, samples, end):
    samples[:, :end] *= np.exp(1j * rng.uniform(0.07, 0.12) * np.arange(-end, 0))


DAMAGE = pytest.mark.parametrize("damage", [missing, under_a_burst, off_tune])


def damaged(frames, n_rx, preamble_len, damage, offset):
    """The samples, and the frames' starts. `offset` is in cycles per sample."""
    rng, margin, parts = np.random.default_rng(3), 4 * preamble_len, []
    for frame in frames:
        signal = wifi.through_room(rng, frame, n_rx, freq_offset_hz=offset * 20e6)
        parts.append(wifi.with_noise(rng, signal / signal.std(), NOISE, margin))
        damage(rng, parts[-1], margin + preamble_len)
    return np.hstack(parts), margin + np.arange(len(parts)) * parts[0].shape[1]


@DAMAGE
@pytest.mark.parametrize(("n_rx", "bandwidth"), [(1, 20), (3, 40)])
def test_a_wifi_frame_is_found_by_its_long_training(n_rx, bandwidth, damage):
    rng = np.random.default_rng(1)
    sent = [wifi.data_frame(rng, 100) for _ in range(COUNT)]
    mode = vblast.WifiMode("ht", 1, bandwidth=bandwidth)
    frames = [vblast.WifiTransmitter(1, bandwidth=bandwidth).send(mode, [mpdu]) for mpdu in sent]
    samples, starts = damaged(frames, n_rx, 8 * bandwidth, damage, -0.2 / bandwidth)
    got = wifi.receive(samples, bandwidth=bandwidth)
    assert got.mpdus == sent
    assert [frame["start"] for frame in got.frames] == pytest.approx(starts, abs=bandwidth / 5)


@DAMAGE
@pytest.mark.parametrize(
    ("name", "preamble_len", "spacings", "receive"),
    [
        ("default", 160, 0.3, link.receive),
        ("default", 160, -6.6, link.receive_by_stages),
        ("wide", 1152, 3.2, link.receive),
    ],
)
def test_our_own_frame_is_found_by_its_training(name, preamble_len, spacings, receive, damage):
    packets = link.random_packets(*[100] * COUNT)
    sent = link.transmit(packets, 2, frame_format=name, constellation="qpsk")
    offset = spacings / vblast.frame_format(name).fft_len
    samples, starts = damaged(np.split(sent, COUNT, axis=1), 3, preamble_len, damage, offset)
    heard = receive(samples, 2, frame_format=name)
    assert heard.packets == packets
    assert [frame["start"] for frame in heard.frames] == pytest.approx(starts, abs=4)


def test_a_recording_may_begin_late_in_the_preamble():
    rng = np.random.default_rng(2)
    frame = vblast.WifiTransmitter(1).send(vblast.WifiMode("legacy", 2), [wifi.ack()])
    got = wifi.receive(wifi.with_noise(rng, frame / frame.std(), NOISE)[:, 300 + 150 :])
    assert got.mpdus == [wifi.ack()]


def test_bursts_of_noise_and_of_data_are_no_frames():
    rng = np.random.default_rng(4)
    frame = vblast.WifiTransmitter(1).send(vblast.WifiMode("legacy", 2), [rng.bytes(1500)])
    data = frame[:, 400:] / frame.std()
    bursts = [data[:, first:][:, :700] for first in rng.integers(0, data.shape[1] - 700, 200)]
    bursts += [wifi.gaussian(rng, 1, length) for length in rng.integers(30, 700, 200)]
    samples = np.hstack([wifi.with_noise(rng, wifi.through_room(rng, b, 2), NOISE) for b in bursts])
    assert wifi.receive(samples).frames == []
    assert link.receive(samples, 2).frames == []
