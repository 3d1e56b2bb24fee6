# SPDX-License-Identifier: GPL-3.0-or-later
"""A megabyte arrives byte for byte: one impairment at a time, then all together."""

import numpy as np
import pytest

from gnuradio.vblast import _qa
from gnuradio.vblast._qa import link

SIZES = [(2, 2), (2, 4), (3, 3), (4, 4), (8, 8)]
PACKETS = link.random_packets(*[1500] * 600, 65535, 65535, 17506)
assert sum(map(len, PACKETS)) == 1 << 20

ECHOES = np.exp(-np.arange(17) / 6)  # to the prefix's last sample
SNR_DB = 40

IMPAIRMENTS = {
    "none": {},
    "offset up": {"freq_offset": 1.5 / 64},
    "offset down": {"freq_offset": -1.5 / 64},
    "fast clock": {"clock_ppm": 40},
    "slow clock": {"clock_ppm": -40},
    "multipath": {"profile": ECHOES},
    "dc": {"dc": True},
    "antiphase": {"antiphase": True},
    "faint": {"amplitude": 1e-4},
    "loud": {"amplitude": 3e4},
}
TOGETHER = {"profile": ECHOES, "dc": True, "antiphase": True}
IMPAIRMENTS["all, faint"] = TOGETHER | {
    "freq_offset": 1.5 / 64,
    "clock_ppm": -40,
    "amplitude": 1e-4,
}
IMPAIRMENTS["all, loud"] = TOGETHER | {"freq_offset": -1.5 / 64, "clock_ppm": 40, "amplitude": 3e4}


def send(n_tx, n_rx, profile=(1,), amplitude=0.2, dc=False, antiphase=False, dead=None, **channel):
    taps = link.rayleigh_taps(profile, n_rx, n_tx, seed=n_tx + n_rx)
    if len(profile) == 1:  # a flat channel has no good carrier to make up for a bad one
        left, _, right = np.linalg.svd(taps[..., 0], full_matrices=False)
        taps = (left * np.linspace(1.3, 0.6, n_tx) @ right * n_rx**0.5)[..., None]
    if antiphase:  # the first stream vanishes from the sum of the antennas; all do, if they can
        streams = slice(None) if n_rx > n_tx else slice(1)
        taps[:, streams] -= taps[:, streams].mean(axis=0)
    if dead is not None:
        taps[dead] = 0
    level = amplitude / n_tx**0.5
    offsets = 2 * amplitude * np.exp(1j * np.arange(n_rx)) if dc else 0
    channel = {"taps": taps, "snr_db": SNR_DB, "tx_level": level, **channel}
    return link.loop_back(
        PACKETS, n_tx, n_rx, channel, offsets, ("pdus",), constellation="qam16", level=level
    )


@pytest.mark.parametrize("impairment", IMPAIRMENTS)
@pytest.mark.parametrize(("n_tx", "n_rx"), SIZES)
def test_a_megabyte_arrives(n_tx, n_rx, impairment):
    assert send(n_tx, n_rx, **IMPAIRMENTS[impairment]).packets == PACKETS


@pytest.mark.parametrize(
    ("dead", "others"),
    [(0, "none"), (1, "none"), (2, "none"), (3, "none"), (0, "all, faint"), (3, "all, loud")],
)
def test_any_spare_antenna_may_be_dead(dead, others):
    assert send(2, 4, dead=dead, **IMPAIRMENTS[others]).packets == PACKETS


@pytest.mark.parametrize("fill", [0, np.nan, "noise"])
def test_a_dead_antenna_may_hold_anything(fill):
    packets = link.random_packets(300, 300, 300)
    samples = link.through_channel(link.transmit(packets, 2), 3, snr_db=25)
    samples[0] = 30 * link.rayleigh_taps([1], samples.shape[1])[:, 0] if fill == "noise" else fill
    assert link.receive(samples, 2).packets == packets


@pytest.mark.parametrize("name", ["wifi", "wide"])
@pytest.mark.parametrize(("n_tx", "n_rx"), [(1, 1), (2, 2), (5, 6)])
def test_the_other_presets_take_all_impairments(name, n_tx, n_rx):
    fft_len, spread = (1024, 8) if name == "wide" else (64, 1)
    profile = np.kron(ECHOES, np.eye(spread)[0])[: 16 * spread + 1]
    channel = {"snr_db": SNR_DB, "delay_profile": profile, "freq_offset": 1.5 / fft_len}
    packets = link.random_packets(1, 1500, 65535, 1500)
    heard = link.loop_back(
        packets,
        n_tx,
        n_rx,
        channel | {"clock_ppm": 40},
        0.3,
        frame_format=name,
        constellation="qam16",
    )
    assert heard.packets == packets


@pytest.mark.parametrize(
    "profile", [np.exp(-np.arange(17) / 4), np.exp(-np.arange(13) / 2), [0.02, *[0] * 13, 1]]
)
def test_weak_echoes_at_the_prefixs_edge_leave_no_error_floor(profile):
    channel = {"snr_db": 60, "delay_profile": profile, "redraw_key": "tx_sob"}
    heard = link.loop_back(link.random_packets(*[300] * 50), 2, 4, channel, gap=20)
    assert len(heard.frames) == 50
    assert max(frame["evm_db"].max() for frame in heard.frames) < -45


@pytest.mark.parametrize("spacings", [0, 0.02, 0.1, 0.3, 1, -1.5])
def test_dc_and_carrier_leak_do_no_harm_at_any_offset(spacings):
    sent = link.transmit(link.random_packets(*[500] * 10), 2)
    channel = {"snr_db": 45, "freq_offset": spacings / 64}

    def evm_db(leak, dc):
        samples = link.through_channel(sent + leak, 4, **channel) + dc
        return np.mean([frame["evm_db"] for frame in link.receive(samples, 2).frames])

    assert evm_db(0, 1 - 1j) < evm_db(0, 0) + 0.1 < -42
    assert evm_db(0.004, 1 - 1j) < -42  # a leak of -30 dB


@pytest.mark.parametrize("clock_ppm", [-40, 40])
def test_the_window_follows_the_clock_far_past_the_prefix(clock_ppm):
    packets = link.random_packets(65535)  # 1.7 million samples, and 70 of drift
    channel = {"snr_db": 10, "taps": [[[1, 0, 0.5j]]], "clock_ppm": clock_ppm}
    heard = link.loop_back(packets, 1, 1, channel, constellation="bpsk")
    assert heard.packets == packets
    assert heard.frames[0]["clock_ppm"] == pytest.approx(clock_ppm, abs=1)


def test_each_stream_may_drift_in_phase_and_gain():
    packets = link.random_packets(6000)
    sent = link.transmit(packets, 2, constellation="qam16", code_rate="none")
    time = np.linspace(0, 1, sent.shape[1])
    sent *= np.exp(np.outer([-0.3 + 2j, 0.2 - 1.5j], time))
    samples = link.through_channel(sent, 3, snr_db=32)
    assert link.receive(samples, 2).packets == packets


if __name__ == "__main__":
    _qa.main(__file__)
