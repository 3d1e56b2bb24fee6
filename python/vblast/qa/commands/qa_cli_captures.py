# SPDX-License-Identifier: GPL-3.0-or-later
"""Dates, gaps and centre frequencies reach the results of `rx` and `wifi-rx`."""

import json
import os
import threading
from pathlib import Path

import numpy as np
import pmt
import pytest
from scipy.signal import resample_poly

from gnuradio import blocks, gr, vblast
from gnuradio.vblast import _cli, _qa
from gnuradio.vblast._qa import link, wifi
from gnuradio.vblast._qa.recordings import played_tags, radio_tags

NOON = 1_714_564_800  # 2024-05-01T12:00:00Z
PERIOD = 2000  # samples at 20 MS/s from one frame to the next


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def four_frames(command, rate=20, mhz=0):
    """Each is the first thing in its quarter of the samples."""
    if command == "rx":
        frame = link.transmit([b"time"], 1)
    else:
        frame = vblast.WifiTransmitter(1).send(vblast.WifiMode("legacy", 4), [wifi.ack()])
    samples = np.tile(np.pad(frame[0], (0, PERIOD - frame.shape[1])), 4)
    samples = resample_poly(samples, rate, 20, window=("kaiser", 9))
    samples = samples * np.exp(2j * np.pi * mhz / rate * np.arange(len(samples)))
    return wifi.with_noise(np.random.default_rng(0), samples[None], 1e-5, 0)[0].astype("F")


def write_sigmf(samples, rate, captures):
    samples.tofile("x.sigmf-data")
    entries = [{f"core:{key}": value for key, value in own.items()} for own in captures]
    about = {"core:datatype": "cf32_le", "core:sample_rate": rate, "core:version": "1.0.0"}
    Path("x.sigmf-meta").write_text(json.dumps({"global": about, "captures": entries}))
    return "x.sigmf-meta"


def frames_of(capfd, command, options):
    own = "--n-tx 1" if command == "rx" else "--pcap out.pcap"
    assert _cli.main(f"{command} {options} {own} --json --save out.npz".split()) == 0
    return json.loads(capfd.readouterr().out)["frames"]


@pytest.mark.parametrize(
    ("command", "rate", "mhz", "options", "n_passed"),
    [
        ("wifi-rx", 20, 0, "", 0),
        ("wifi-rx", 25, 0, "--bandwidth 20", 0),
        ("wifi-rx", 50, -10, "", 0),
        ("wifi-rx", 50, 15, "--retune 15e6 --bandwidth 20 --start 2500", 1),
        ("wifi-rx", 40, 5, "--bandwidth 40", 0),
        ("wifi-rx", 30, 5, "--start 7000", 3),
        ("rx", 20, 0, "--start 900", 1),
        ("rx", 50, -10, "--retune=-10e6 --resample 20e6 --start 11000", 3),
    ],
)
def test_a_capture_that_hops_and_has_a_gap(capfd, command, rate, mhz, options, n_passed):
    captures = [
        {"sample_start": 0, "datetime": "2024-05-01T12:00:00Z", "frequency": 2412e6},
        {"sample_start": 200 * rate, "datetime": "2024-05-01T14:00:07.5+0200", "frequency": 2462e6},
    ]
    path = write_sigmf(four_frames(command, rate, mhz), rate * 1e6, captures)
    frames = frames_of(capfd, command, f"{path} {options}")
    times = pytest.approx([0, 1e-4, 7.5, 7.5001][n_passed:], abs=1e-6)
    centres = [centre + mhz for centre in (2412, 2412, 2462, 2462)][n_passed:]
    assert [frame["rx_time"][0] - NOON + frame["rx_time"][1] for frame in frames] == times
    assert [frame["time"] - NOON for frame in frames] == times
    saved = np.load("out.npz")
    assert list(saved["time"] - NOON) == times
    if command == "rx":
        assert [frame["rx_freq"] / 1e6 for frame in frames] == centres
        assert list(saved["rx_freq"] / 1e6) == centres
        return
    records = wifi.pcap_records("out.pcap")
    assert [record.time - NOON for record in records] == times
    assert [record.mhz for record in records] == centres
    assert [frame["channel_mhz"] for frame in frames] == list(saved["channel_mhz"]) == centres


@pytest.mark.parametrize("options", ["", "--retune=-7e6", "--retune=-7e6 --bandwidth 20"])
def test_a_pipe_takes_its_frequency_from_the_flag(capfd, options):
    os.mkfifo("x.cf32")
    data = four_frames("wifi-rx", 40, -7).tobytes()
    threading.Thread(target=Path("x.cf32").write_bytes, args=[data], daemon=True).start()
    frames_of(capfd, "wifi-rx", f"x.cf32 --sample-rate 40e6 --frequency 2444e6 {options}")
    assert [record.mhz for record in wifi.pcap_records("out.pcap")] == [2437] * 4


def test_a_radios_tags_reach_the_pcap_sink():
    tags = {
        0: {"rx_time": (NOON, 0.0), "rx_rate": 20e6, "rx_freq": 5180e6},
        2 * PERIOD + 20: {"rx_time": (NOON + 3, 1e-6), "rx_freq": 5745e6},
    }
    graph, rx, sink = gr.top_block(), vblast.wifi_rx(1), vblast.wifi_pcap_sink("out.pcap")
    graph.connect(blocks.vector_source_c(four_frames("wifi-rx"), tags=radio_tags(tags)), rx)
    graph.msg_connect(rx, "pdus", sink, "in")
    _qa.run_flowgraph(graph)
    records = wifi.pcap_records("out.pcap")
    assert [record.mhz for record in records] == [5180, 5180, 5745, 5745]
    assert [own.time - NOON for own in records] == pytest.approx([0, 1e-4, 3, 3.0001], abs=1e-6)


@pytest.mark.parametrize("segment", [700, 10**6])
@pytest.mark.parametrize("detached", [False, True])
def test_other_tags_do_not_stop_a_file_meta_sinks_clock(segment, detached):
    tags = {
        0: {"rx_time": (NOON, 0.25), "rx_freq": 2_412_000_000},
        1000: {"burst": True},
        2400: {"burst": False},
        3000: {"rx_freq": 2437e6},
        5000: {"burst": True, "rx_time": (NOON + 2, 0.0)},
        6500: {"burst": False},
    }
    graph = gr.top_block()
    sink = blocks.file_meta_sink(
        8, "x.dat", 1e6, 1, blocks.GR_FILE_FLOAT, True, segment, pmt.make_dict(), detached
    )
    graph.connect(blocks.vector_source_c([1j] * 8000, tags=radio_tags(tags)), sink)
    _qa.run_flowgraph(graph)
    sink.close()
    played = played_tags("x.dat")
    assert {at: (sum(own["rx_time"]) - NOON, own["rx_freq"]) for at, own in played.items()} == {
        0: (0.25, 2412e6),
        3000: (pytest.approx(0.253, abs=3e-7), 2437e6),
        5000: (2, 2437e6),
    }


def first_time(date, **options):
    path = write_sigmf(np.zeros(9, "F"), 1e6, [{"sample_start": 0, "datetime": date}])
    return played_tags(path, **options)[0].get("rx_time")


@pytest.mark.parametrize(
    "date",
    [
        "2024-05-01T14:00:00.25+02:00",
        "2024-05-01T14:00:00,25+0200",
        "2024-05-01T07:00:00.25-05",
        "2024-05-01 17:45:00.25 +05:45",
        "20240501T083000.25-0330",
        "2024-05-02T00:00:00.25+12:00[Pacific/Auckland]",
        "2024-05-01T12:00:00.25+00:00Z",
        "2024-05-01 12:00:00.25 UTC",
        "2024-05-01T11:59:60.25Z",
    ],
)
def test_a_date_is_read_with_its_offset(date):
    assert first_time(date) == (NOON, 0.25)


def test_a_date_that_cannot_be_read_is_never_dropped_in_silence():
    for date in "2024-05-01T14:00:00 CEST", "2024-05-01T14:00:00+25:00":
        with pytest.raises(ValueError, match="time zone cannot be read"):
            first_time(date)
        with pytest.warns(UserWarning, match="left out"):
            assert first_time(date, verify=False) is None
    for date in "yesterday", "2024-13-01T12:00:00Z", "1969-05-01T12:00:00Z", 7:
        with pytest.warns(UserWarning, match="core:datetime"):
            assert first_time(date) is None


def test_captures_without_dates_keep_their_gaps_and_tuning():
    captures = [
        {"sample_start": 0, "frequency": 1e9},
        {"sample_start": 100, "global_index": 250_100},
        {"sample_start": 200},
    ]
    path = write_sigmf(np.zeros(300, "F"), 1e6, captures)
    times = [sum(own["rx_time"]) for own in played_tags(path).values()]
    assert times == pytest.approx([0, 0.2501, 0.2502], abs=1e-9)
    assert played_tags(path, start=250) == {
        0: {"rx_time": (0, 0.25025), "rx_rate": 1e6, "rx_freq": 1e9}
    }


if __name__ == "__main__":
    _qa.main(__file__)
