# SPDX-License-Identifier: GPL-3.0-or-later
"""`wifi-rx` finds the channels in a wide recording, and reports each frame once, where it was."""

import json
import os
import threading
from collections import namedtuple
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import resample_poly

from gnuradio.vblast import WifiMode, WifiTransmitter, _cli, _qa
from gnuradio.vblast._qa import pipes, wifi
from gnuradio.vblast._wifi import survey, wideband

Sent = namedtuple("Sent", "us mhz mode db length", defaults=(WifiMode("ht", 4), 0, 200))
LEGACY = WifiMode("legacy", 2)


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def air(rate, frames, duration_us, n_rx=2, seed=0, noise=1e-5):
    """Each frame has a room and a carrier offset of its own. Returns the samples and the MPDUs."""
    rng = np.random.default_rng(seed)
    samples = np.sqrt(noise) * wifi.gaussian(rng, n_rx, round(rate * duration_us))
    mpdus = [wifi.data_frame(rng, own.length) for own in frames]
    for own, mpdu in zip(frames, mpdus, strict=True):
        width = own.mode.bandwidth
        sent = WifiTransmitter(own.mode.streams, bandwidth=width).send(own.mode, [mpdu])
        heard = wifi.through_room(rng, sent, n_rx, max(width, 20))
        ratio = Fraction(str(rate)) / width
        heard = resample_poly(heard, *ratio.as_integer_ratio(), axis=1, window=("kaiser", 9))
        cycles = (own.mhz + rng.uniform(-0.005, 0.005) * min(width, 20)) / rate
        heard *= 10 ** (own.db / 20) * np.exp(2j * np.pi * cycles * np.arange(heard.shape[1]))
        samples[:, round(own.us * rate) :][:, : heard.shape[1]] += heard
    return samples.astype(np.complex64), mpdus


def decode(capfd, rate, samples, options="", name="air.npy"):
    if samples is not None:
        np.save(name, samples)
    line = f"wifi-rx {name} --sample-rate {rate}e6 --json --pcap out.pcap --overwrite {options}"
    _cli.main(line.split())
    return json.loads(capfd.readouterr().out), wifi.pcap_records("out.pcap")


def assert_heard(results, frames, mpdus, centre=2437):
    summary, records = results
    assert [frame["status"] for frame in summary["frames"]] == ["good"] * len(frames)
    assert [record.mpdu for record in records] == mpdus
    assert [record.mhz for record in records] == [round(centre + own.mhz) for own in frames]
    for number, (frame, own) in enumerate(zip(summary["frames"], frames, strict=True)):
        assert (frame["frame"], frame["bandwidth"]) == (number, own.mode.bandwidth)
        assert frame["time"] == pytest.approx(own.us / 1e6, abs=1e-6)
        assert frame["start"] == pytest.approx(frame["time"] * summary["sample_rate"], abs=1)


SCENES = {
    "the centre of 40": (40, [Sent(20, 0), Sent(200, 0, LEGACY)]),
    "the centre of 61.44": (61.44, [Sent(20, 0, WifiMode("ht", 12))]),
    "beside the carrier leak": (25, [Sent(20, 2)]),
    "off every grid": (56, [Sent(20, -13.37), Sent(30, 16.2, LEGACY)]),
    "1, 6 and 11 at once": (80, [Sent(20, -25), Sent(30, 0, db=-15), Sent(40, 25, LEGACY, 5)]),
    "overlapping channels in turn": (50, [Sent(20 + 150 * n, 5 * n - 10) for n in range(5)]),
    "neighbours at once": (40, [Sent(20, -10, LEGACY), Sent(45, 10, LEGACY)]),
    "40 off the centre, and its halves": (
        61.44,
        [Sent(20, 7, WifiMode("ht", 11, bandwidth=40)), Sent(150, -3), Sent(300, 17, LEGACY)],
    ),
    "80 beside 20": (
        125,
        [Sent(20, -15, WifiMode("vht", 3, streams=2, bandwidth=80)), Sent(30, 45)],
    ),
    "802.11p at 20": (20, [Sent(20, 3, WifiMode("legacy", 2, bandwidth=10))]),
    "two of 802.11p": (
        30.72,
        [Sent(us, mhz, WifiMode("legacy", 4, bandwidth=10)) for us, mhz in ((20, -10), (50, 10))],
    ),
}


@pytest.mark.parametrize("scene", SCENES)
def test_each_frame_is_heard_once_on_its_channel(scene, capfd):
    rate, frames = SCENES[scene]
    samples, mpdus = air(rate, frames, 800)
    assert_heard(decode(capfd, rate, samples, "--frequency 2437e6"), frames, mpdus)


def test_frames_that_start_together_differ_by_their_bytes(capfd):
    samples, mpdus = air(40, [Sent(20, -10, LEGACY), Sent(20, 10, LEGACY)], 300)
    _, records = decode(capfd, 40, samples, "--frequency 5190e6")
    assert {(record.mhz, record.mpdu) for record in records} == {(5180, mpdus[0]), (5200, mpdus[1])}


def test_a_legacy_duplicate_and_an_image_are_one_frame(capfd):
    duplicate, first = air(80, [Sent(20, -20, WifiMode("legacy", 2, bandwidth=40))], 400)
    single, second = air(80, [Sent(250, 3)], 400, seed=1, noise=0)
    image = 0.05 * single * np.exp(2j * np.pi * 23 / 80 * np.arange(single.shape[1]))
    summary, records = decode(capfd, 80, duplicate + single + image.astype(np.complex64))
    assert [record.mpdu for record in records] == first + second
    assert [frame["centre_mhz"] for frame in summary["frames"]][1:] == [3]


def test_a_retuning_that_wraps_a_channel_round_keeps_its_label(capfd):
    frames = [Sent(20, -19), Sent(30, 20)]
    samples, mpdus = air(60, frames, 300)
    results = decode(capfd, 60, samples, "--frequency 2437e6 --retune=-19e6")
    assert_heard(results, frames, mpdus)


@pytest.mark.parametrize("source", ["file", "pipe"])
def test_frames_at_the_edges_of_windows(source, capfd, monkeypatch):
    """The windows are 1.8 ms long. The last channel comes into use only in a late one."""
    monkeypatch.setattr(wideband, "_WINDOW", 0)
    monkeypatch.setattr(wideband, "_LONGEST_FRAME", 300e-6)
    frames = [Sent(20 + 113 * n, (-12, 12)[n % 2], LEGACY, length=260) for n in range(40)]
    frames.append(Sent(4700, 1))
    samples, mpdus = air(50, frames, 5000, n_rx=1)
    if source == "pipe":
        os.mkfifo("air.cf32")
    writer = threading.Thread(target=Path("air.cf32").write_bytes, args=[samples.tobytes()])
    writer.start()
    if source == "file":
        writer.join()
    assert_heard(decode(capfd, 50, None, "--frequency 2437e6", "air.cf32"), frames, mpdus)


def test_a_wide_pipe_that_pauses_within_a_frame():
    samples, mpdus = air(40, [Sent(20, -7), Sent(200, 7, LEGACY)], 400, n_rx=1)
    line = "gr_vblast wifi-rx - --dtype cf32 --sample-rate 40e6 --pcap -"
    with pipes.running(*line.split()) as process:
        pipes.send(process, samples[:, : 40 * 270].tobytes())
        pipes.read_pcap_header(process.stdout.fileno())
        assert pipes.read_mpdu(process.stdout.fileno()) == mpdus[0]
        pipes.send(process, samples[:, 40 * 270 :].tobytes())
        assert pipes.read_mpdu(process.stdout.fileno()) == mpdus[1]
        assert b"Frames: 2 seen, 2 good" in process.communicate(timeout=60)[1]


def test_the_saved_channel_is_that_of_one_wide_receiver(capfd):
    samples, _ = air(80, [Sent(20, -30), Sent(200, 20, WifiMode("ht", 3, bandwidth=40))], 400)
    saved = []
    for options in "", "--bandwidth 80":
        decode(capfd, 80, samples, f"--save out.npz {options}")
        saved.append(dict(np.load("out.npz")))
    found, fixed = saved
    assert list(found["centre_mhz"]) == list(fixed["centre_mhz"]) == [-30, 20]
    np.testing.assert_allclose(found["start"], fixed["start"], atol=6)
    assert np.array_equal(found["channel"] != 0, fixed["channel"] != 0)
    np.testing.assert_allclose(
        abs(found["channel"]), abs(fixed["channel"]), atol=0.05 * abs(fixed["channel"]).max()
    )


def test_the_survey_finds_weak_preambles_and_nothing_else():
    """At 3 dB in the channel, beside a tone that is 20 dB stronger."""
    frames = [Sent(20 + 100 * n, 11, length=40) for n in range(20)]
    samples, _ = air(50, frames, 12_000, noise=0.125**2 * 2.5 / 2)
    samples += 1.25 * np.exp(2j * np.pi * 0.25 * np.arange(samples.shape[1]))
    starts, centres = np.transpose(survey.find_preambles(samples, 2.5)) * [[1 / 50], [50]]
    assert np.median(abs(starts % 100 - 20)) < 3
    assert len(centres) >= 15
    np.testing.assert_allclose(centres, 11, atol=0.2)


@pytest.mark.parametrize(
    ("rate", "frame", "options", "words"),
    [
        (40, Sent(20, 0), "--bandwidth 40", "use --bandwidth 20, or leave out --bandwidth"),
        (60, Sent(20, -19), "--bandwidth 20", "use --bandwidth 20 --retune=-19e6"),
        (
            60,
            Sent(20, 10, WifiMode("ht", 3, bandwidth=40)),
            "--bandwidth 20",
            "--bandwidth 40 --retune=10e6",
        ),
    ],
)
def test_a_fixed_bandwidth_that_misses_the_frames_is_named(rate, frame, options, words, capfd):
    summary, _ = decode(capfd, rate, air(rate, [frame], 300)[0], options)
    assert words in " ".join(summary["findings"])


if __name__ == "__main__":
    _qa.main(__file__)
