# SPDX-License-Identifier: GPL-3.0-or-later
"""Further passes over Wi-Fi frames: space-time codes, phase noise and rooms that move."""

import numpy as np
import pytest

from gnuradio.vblast import WifiMode, WifiTransmitter
from gnuradio.vblast._qa import wifi

COUNT = 10


def unit_power(mode, mpdus, n_tx=None):
    signal = WifiTransmitter(n_tx or mode.n_tx, bandwidth=mode.bandwidth).send(mode, mpdus)
    return signal / (signal.std() * len(signal) ** 0.5)


def heard(mode, n_rx, snr_db, at_tx=None, at_rx=None, size=600):
    rng = np.random.default_rng(1)
    sent, parts = [wifi.data_frame(rng, size) for _ in range(COUNT)], []
    for mpdu in sent:
        signal = unit_power(mode, [mpdu])
        signal = wifi.through_room(
            rng, at_tx(rng, signal) if at_tx else signal, n_rx, mode.bandwidth
        )
        signal /= signal.std()
        parts.append(
            wifi.with_noise(rng, at_rx(rng, signal) if at_rx else signal, 10 ** (-snr_db / 10))
        )
    return sent, np.hstack(parts)


def assert_mended(sent, signal, **options):
    assert len(wifi.receive(signal, passes=1, **options).mpdus) <= 0.5 * len(sent)
    got = wifi.receive(signal, **options).mpdus
    assert len(got) >= 0.9 * len(sent)
    assert got == [mpdu for mpdu in sent if mpdu in got]


def amplifier(_, signal):
    return signal / (1 + (np.abs(signal) ** 2 * len(signal) / 2) ** 2) ** 0.25


def interferer_from_mid_frame(rng, signal):
    burst = wifi.gaussian(rng, len(signal), 1) * wifi.gaussian(rng, signal.shape[1])
    burst[:, :1250] = 0  # within the first symbol of a pair
    return signal + 0.8 * burst


def phase_noise(ici_db, fft_len=64):
    """A random walk, whose inter-carrier interference is a sixth of its variance over a symbol."""
    step = np.sqrt(6 * 10 ** (ici_db / 10) / fft_len)
    return lambda rng, x: x * np.exp(1j * np.cumsum(rng.normal(0, step, x.shape[1])))


@pytest.mark.parametrize(
    ("mode", "n_rx"),
    [
        (WifiMode("ht", 7, stbc=1), 1),
        (WifiMode("ht", 15, stbc=1, ldpc=True), 3),
        (WifiMode("vht", 7, streams=2, stbc=2, bandwidth=40, short_guard=True), 3),
    ],
)
def test_space_time_codes_are_freed_of_compression(mode, n_rx):
    assert_mended(*heard(mode, n_rx, 36, at_tx=amplifier, size=1500), bandwidth=mode.bandwidth)


def test_an_interferer_is_nulled_under_a_space_time_code():
    assert_mended(*heard(WifiMode("ht", 4, stbc=1), 3, 30, at_rx=interferer_from_mid_frame))


def test_the_turbo_loop_gains_in_noise_where_space_time_coded_streams_interfere():
    sent, signal = heard(WifiMode("ht", 12, stbc=2), 2, 13.5)
    first, last = (wifi.receive(signal, passes=passes).mpdus for passes in (1, 10))
    assert set(first) <= set(last) <= set(sent)
    assert len(last) >= len(first) + 3


def test_a_space_time_coded_frame_beyond_the_capacity_gets_one_pass():
    """The same antennas could carry it as two streams, so the code's own capacity has to count."""
    frames = wifi.receive(heard(WifiMode("ht", 7, stbc=1), 2, 12)[1]).frames
    assert [(frame["status"], frame["passes"]) for frame in frames] == [("fcs", 1)] * COUNT


@pytest.mark.parametrize(
    ("mode", "n_rx", "ici_db", "side"),
    [
        (WifiMode("ht", 7, stbc=1, ldpc=True), 1, -18, "at_tx"),
        (WifiMode("legacy", 7), 1, -20, "at_rx"),
        (WifiMode("vht", 8, streams=2, bandwidth=40), 3, -22, "at_tx"),
    ],
)
def test_phase_noise_is_followed_within_a_symbol(mode, n_rx, ici_db, side):
    fault = {side: phase_noise(ici_db, 64 * mode.bandwidth // 20)}
    assert_mended(*heard(mode, n_rx, 38, **fault), bandwidth=mode.bandwidth)


@pytest.mark.parametrize(
    ("mode", "snr_db"),
    [
        (WifiMode("ht", 7, ampdu=True), 28),
        (WifiMode("ht", 7, stbc=1, ampdu=True), 28),
        (WifiMode("vht", 7, streams=2, ldpc=True), 31),
    ],
)
def test_a_long_ampdu_keeps_its_later_mpdus_in_a_room_that_moves(mode, snr_db):
    """About 3 ms at a Doppler shift of 40 Hz."""
    rng = np.random.default_rng(2)
    sent = [wifi.data_frame(rng, 1000) for _ in range(24 * mode.streams)]
    signal = unit_power(mode, sent, 2)
    shifts = 40 * np.cos(np.pi * (np.arange(8) + 0.3) / 8)
    room = sum(wifi.through_room(rng, signal, 2, freq_offset_hz=shift) for shift in shifts)
    assert_mended(sent, wifi.with_noise(rng, room / room.std(), 10 ** (-snr_db / 10)))
