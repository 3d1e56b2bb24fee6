# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames that overlap each other, or interference."""

import numpy as np
import pytest

from gnuradio import vblast
from gnuradio.vblast import _qa
from gnuradio.vblast import vblast_python as parts
from gnuradio.vblast._qa import link, overlaps, wifi
from gnuradio.vblast._qa.overlaps import wifi_sender

ONE = wifi_sender("ht", 3)


def own_sender(n_tx, length=600, **options):
    def send(rng):
        packet = rng.bytes(length)
        return link.transmit([packet], n_tx, gap=0, **options), [packet]

    return send


def tone_burst(rng, n):
    """1 MHz of FSK."""
    steps = np.repeat(rng.choice([-0.008, 0.008], n // 20), 20) + rng.uniform(-0.35, 0.35)
    return np.exp(2j * np.pi * np.cumsum(steps))[None]


def noise_burst(rng, n):
    return wifi.gaussian(rng, 1, n)


@pytest.mark.parametrize(
    ("senders", "n_rx", "level_db", "rate"),
    [
        ([ONE, ONE], 2, 0, 20),
        ([wifi_sender("ht", 1)] * 2, 1, -20, 20),
        ([ONE, ONE, ONE], 4, 0, 20),
        ([wifi_sender("legacy", 4, n_tx=2), wifi_sender("legacy", 2, length=100)], 2, -10, 20),
        ([wifi_sender("ht", 11, length=900)] * 2, 4, 3, 20),
        ([wifi_sender("vht", 5, streams=3, ldpc=True, n_mpdus=6), ONE], 8, 0, 20),
        ([wifi_sender("ht", 3, stbc=1, short_guard=True)] * 2, 3, 0, 20),
        ([wifi_sender("ht", 3, rate=40, primary=channel) for channel in (0, 1)], 1, 0, 40),
    ],
    ids=["equal", "one antenna", "three", "legacy", "streams", "vht", "stbc", "channels"],
)
def test_wifi_frames_that_collide_all_come_out_once(senders, n_rx, level_db, rate):
    samples, sent = overlaps.collisions(senders, n_rx, 5, level_db, 40, rate)
    assert wifi.receive(samples, bandwidth=rate).mpdus == sent


@pytest.mark.parametrize(
    ("n_tx", "n_rx", "options"),
    [(1, 2, {}), (2, 4, {"constellation": "qam16", "length": 1500, "ldpc": True})],
)
def test_our_own_frames_that_collide_all_come_out_once(n_tx, n_rx, options):
    samples, sent = overlaps.collisions([own_sender(n_tx, **options)] * 2, n_rx, 5, 6)
    assert link.receive(samples, n_tx).packets == sent
    assert len(link.receive(samples, n_tx, passes=1).packets) < len(sent)


def test_the_metadata_tells_of_the_overlap_and_the_switch_turns_recovery_off():
    pair, sent = overlaps.collisions([ONE, ONE], 2, 1, 15)
    samples = np.hstack([pair, overlaps.collisions([ONE], 2, 1, seed=1)[0]])
    frames = wifi.receive(samples).frames
    assert [(f["status"], f["overlapped"], f["recovered"]) for f in frames] == [
        ("good", True, True),
        ("good", True, False),
        ("good", False, False),
    ]
    assert wifi.receive(samples, separate=False).mpdus[:-1] == sent[1:]


def test_results_depend_neither_on_the_threads_nor_on_the_calls():
    samples, _ = overlaps.collisions([own_sender(1)] * 3, 2, 8, snr_db=20, seed=2)
    results = [
        [(f["start"], f["status"], f["recovered"], f["snr_db"]) for f in heard.frames]
        for threads, size in ((1, 10_000_000), (3, 777))
        for heard in [link.receive(samples, 1, threads=threads, max_noutput_items=size)]
    ]
    assert results[0] == results[1]
    assert any(recovered for _, _, recovered, _ in results[0])
    assert results[0] == sorted(results[0])


def test_a_lone_good_frame_never_waits_for_later_samples():
    rng = np.random.default_rng(7)
    ends = parts._link_ends(vblast.frame_format("default", 3), 3, "osic", 10)
    for index in range(300):
        frame = overlaps.heard(rng, ends.send(rng.bytes(300), "qam16", "1/2", False), 3)
        heard = ends.receive(overlaps.on_the_air(rng, [(0, frame)], 28, 16).astype(np.complex64))
        assert [sequence for sequence, _ in heard] == [index]


def test_a_frame_that_arrives_twice_comes_out_once():
    rng = np.random.default_rng(3)
    signal, sent = ONE(rng)
    first = overlaps.heard(rng, signal, 4)
    samples = overlaps.on_the_air(rng, [(0, first), (120, 0.3 * first[::-1])], 35)
    assert wifi.receive(samples).mpdus == sent


@pytest.mark.parametrize(
    ("burst", "n_rx", "starts"),
    [(noise_burst, 2, (600, 0)), (noise_burst, 4, (0, 1500)), (tone_burst, 2, (600, 0))],
    ids=["hides the preamble", "starts within", "narrow"],
)
def test_interference_is_nulled(burst, n_rx, starts):
    rng = np.random.default_rng(4)
    for _ in range(4):
        signal, sent = ONE(rng)
        frame = overlaps.heard(rng, signal, n_rx)
        other = overlaps.heard(rng, burst(rng, 5000), n_rx, 15)
        samples = overlaps.on_the_air(rng, list(zip(starts, (frame, other), strict=True)), 30)
        result = wifi.receive(samples)
        assert result.mpdus == sent
        assert len(result.channel) == 1
        assert result.pdus[0][0]["overlapped"] or result.pdus[0][0]["passes"] > 1
        if starts[0] < starts[1]:  # the training is clean
            levels = 10 * np.log10(frame.var(axis=1))
            assert result.pdus[0][0]["level_dbfs"] == pytest.approx(levels, abs=1)


def test_a_neighbour_15_mhz_away_is_not_reported():
    rng = np.random.default_rng(5)
    far = wifi_sender("legacy", 2, rate=80, primary=2)
    parts = []
    for _ in range(10):
        wide = far(rng)[0]
        moved = np.fft.fft(wide * np.exp(2j * np.pi * 5 / 80 * np.arange(wide.shape[1])))
        ours = np.fft.ifft(np.hstack(np.split(moved, 8, axis=1)[::7]))
        parts.append(overlaps.on_the_air(rng, [(0, overlaps.heard(rng, ours, 2))], 30))
    assert wifi.receive(np.hstack(parts)).frames == []


@pytest.mark.parametrize("level", [1e-4, 0.3])
def test_each_antennas_level_is_its_power_in_dbfs(level):
    rng = np.random.default_rng(6)
    for send, receive in ((ONE, wifi.receive), (own_sender(2), lambda y: link.receive(y, 2))):
        frame = overlaps.heard(rng, send(rng)[0], 3) * [[1], [0.5], [0.1]]
        (about,) = receive(level * overlaps.on_the_air(rng, [(0, frame)], 45)).frames
        expected = 10 * np.log10(level**2 * frame.var(axis=1))
        assert about["level_dbfs"] == pytest.approx(expected, abs=0.7)


@pytest.mark.parametrize("separate", [0, 1])
def test_the_example_recovers_its_collisions_unless_it_is_told_not_to(tmp_path, separate):
    program = _qa.compile_grc(_qa.ROOT / "examples" / "wifi_collision.grc", tmp_path)
    said = _qa.run_program("python3", program, "--separate", str(separate)).stdout
    assert ("20 of 20" in said) == bool(separate)
    assert "of 20" in said


if __name__ == "__main__":
    _qa.main(__file__)
