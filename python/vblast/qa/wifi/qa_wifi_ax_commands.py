# SPDX-License-Identifier: GPL-3.0-or-later
"""What `wifi-rx` and `wifi-tx` do with 802.11ax, and what `wifi-rx` says of 802.11b."""

import json
import subprocess

import numpy as np
import pytest

from gnuradio.vblast import WifiMode, WifiTransmitter, WifiUser, _cli, _qa, open_recording
from gnuradio.vblast._qa import wifi
from gnuradio.vblast._qa import wifi_users as draw
from gnuradio.vblast._wifi import dsss

SINGLE = [
    WifiMode("he", 11, streams=2, ldpc=True, bss_color=9),
    WifiMode("he", 0, extended_range=True, ru_tones=106, dcm=True, guard_us=3.2),
    WifiMode("he", 4, stbc=1, guard_us=1.6, midamble=20),
]


def command(line, status=0):
    assert _cli.main(line.split()) == status


@pytest.fixture
def air(tmp_path, monkeypatch):
    """air.npy: three single-user frames, HE MU, VHT MU, and a Trigger frame with its answer."""
    monkeypatch.chdir(tmp_path)
    rng, tx = np.random.default_rng(0), WifiTransmitter(2)

    def users(kind, *rates, **shared):
        return [
            WifiUser(
                WifiMode(kind, mcs, **shared),
                [wifi.data_frame(rng, 100)],
                station=40 + index,
                ru_index=index if "ru_tones" in shared else 1,
            )
            for index, mcs in enumerate(rates, 1)
        ]

    frames = [tx.send(mode, [wifi.data_frame(rng, 100)]) for mode in SINGLE]
    frames.append(tx.send_users(users("he", 1, 5, ru_tones=106), signal_mcs=2))
    frames.append(tx.send_users(users("vht", 2, 6)))
    access_point, *stations = draw.exchange(users("he", 3, 7, guard_us=3.2, bss_color=5))
    frames.append(np.vstack(stations) + access_point)
    heard = wifi.through_room(rng, draw.in_a_row(frames, 400), 3, 20, 3e4)
    np.save("air.npy", wifi.with_noise(rng, heard, 1e-6).astype(np.complex64))


def tshark(*fields, where="wlan.fc.type == 2"):
    line = ["tshark", "-r", "out.pcap", "-Y", where, "-T", "fields", *(f"-e{f}" for f in fields)]
    done = subprocess.run(line, capture_output=True, text=True, timeout=60, check=True)
    return [row.split("\t") for row in done.stdout.splitlines()]


def test_wireshark_reads_each_users_mode(air):
    command("wifi-rx air.npy --sample-rate 20e6 --pcap out.pcap")
    assert tshark("frame.number", where="_ws.malformed || _ws.expert.severity >= warning") == []
    names = ["data_1.ppdu_format", "data_3.data_mcs", "data_3.bss_color", "data_4.sta_id_user"]
    names += ["data_5.data_bw_ru_allocation", "data_5.gi", "data_6.nsts"]
    others = ["radiotap.he_mu.sig_b_mcs", "radiotap.vht.mcs.0", "radiotap.vht.mcs.1"]
    rows = tshark(*(f"radiotap.he.{name}" for name in names), *others)
    assert [[int(cell, 0) if cell else None for cell in row] for row in rows] == [
        [0, 11, 9, None, 0, 0, 2, None, None, None],
        [1, 0, 0, None, 6, 2, 1, None, None, None],
        [0, 4, 0, None, 0, 1, 2, None, None, None],
        [2, 1, 0, 41, 6, 0, 1, 2, None, None],
        [2, 5, 0, 42, 6, 0, 1, 2, None, None],
        [*[None] * 8, 2, None],
        [*[None] * 8, None, 6],
        [3, 3, 5, None, 7, 2, 1, None, None, None],
        [3, 7, 5, None, 7, 2, 1, None, None, None],
    ]
    trigger = [f"wlan.trigger.he.{name}" for name in ("user_info.aid12", "ru_allocation", "mcs")]
    (row,) = tshark(*trigger, where="wlan.fc.type_subtype == 0x12")
    assert [[int(n, 0) for n in cell.split(",")] for cell in row] == [[41, 42], [61, 61], [3, 7]]


def test_the_summary_and_the_saved_file_list_the_users(air, capfd):
    command("wifi-rx air.npy --sample-rate 20e6 --save csi.npz --plot plot.png")
    text = capfd.readouterr().out
    assert "HE TB 20 MHz, colour 5" in text
    assert "    station 42: good, RU 106/2 MCS 5 1 stream, MPDUs 1 good and 0 bad" in text
    saved = np.load("csi.npz")
    assert (saved["version"], list(saved["he_frames"])) == (2, [0, 1, 2, 3, 6])
    assert (saved["channel"].shape, saved["he_channel"].shape) == ((7, 64, 3, 2), (5, 256, 3, 2))
    assert np.array_equal(
        saved["channel"][6], saved["he_channel"][4, saved["he_carriers"] % 4 == 0]
    )
    assert list(saved["user_frame"]) == [0, 1, 2, 3, 3, 6, 6]
    assert list(saved["user_station"]) == [-1, -1, -1, 41, 42, 41, 42]
    assert list(saved["user_first_stream"]) == [0, 0, 0, 0, 0, 0, 1]


def test_a_pcap_is_sent_again_in_the_modes_that_it_came_in(air, capfd):
    command("wifi-rx air.npy --sample-rate 20e6 --pcap out.pcap")
    command("wifi-tx out.pcap again.npy --window-ns 100")
    assert "is sent in one of its own" in capfd.readouterr().err
    command("wifi-rx again.npy --sample-rate 20e6 --json")
    frames = json.loads(capfd.readouterr().out)["frames"]
    assert [frame["mcs"] for frame in frames] == [11, 0, 4, 1, 5, 2, 6, 0, 3, 7]
    keys = "streams", "ldpc", "stbc", "guard_us", "ltf", "dcm", "midamble", "ru_tones", "bss_color"
    for frame, mode in zip(frames, SINGLE, strict=False):
        assert [frame[key] for key in keys] == [getattr(mode, key) for key in keys]


def test_a_wide_recording_gives_the_channel_and_the_users_in_their_place(tmp_path, capfd):
    rng, tx = np.random.default_rng(1), WifiTransmitter(1, bandwidth=80, primary=3)
    user = WifiUser(WifiMode("he", 3, ru_tones=52), [wifi.ack()], station=7, ru_index=4)
    np.save(tmp_path / "x.npy", wifi.with_noise(rng, tx.send_users([user]), 1e-6, 4000))
    command(f"wifi-rx {tmp_path}/x.npy --sample-rate 80e6 --json --save {tmp_path}/csi.npz")
    (frame,) = json.loads(capfd.readouterr().out)["frames"]
    assert [(user["station"], user["status"]) for user in frame["users"]] == [(7, "good")]
    saved = np.load(tmp_path / "csi.npz")
    measured = saved["he_carriers"][saved["he_channel"][0, :, 0, 0] != 0]
    assert list(measured) == list(range(384 + 70, 384 + 122))


@pytest.mark.parametrize("name", ["1mbps_long_88B", "11mbps_short_202B"])
def test_802_11b_is_named_even_beside_good_frames(tmp_path, capfd, name):
    rng = np.random.default_rng(2)
    older = wifi.outside_waveforms("wifi_ax")[f"libcrafter_dsss_{name}"]["signal"]
    ofdm = WifiTransmitter(1).send(WifiMode("legacy"), [wifi.ack()])
    sent = draw.in_a_row([0.06 * older / np.std(older), ofdm], 2000)
    np.save(
        tmp_path / "x.npy", wifi.with_noise(rng, wifi.through_room(rng, sent, 1, 20, 1e5), 1e-4)
    )
    command(f"wifi-rx {tmp_path}/x.npy --sample-rate 20e6")
    assert "holds 802.11b: about 1 frame" in capfd.readouterr().err


def test_ofdm_noise_and_tones_are_not_taken_for_802_11b(tmp_path):
    rng = np.random.default_rng(3)
    waveforms = [*wifi.outside_waveforms("wifi_ax").values(), *wifi.outside_waveforms().values()]
    parts = [e["signal"][0] for e in waveforms if "dsss" not in e["file"]]
    parts += [wifi.gaussian(rng, 10**5), np.cos(np.pi * np.arange(10**4) / 10) + 0j]
    np.save(tmp_path / "x.npy", np.concatenate(parts).astype(np.complex64))
    with open_recording(tmp_path / "x.npy", sample_rate=20e6) as recording:
        assert dsss.count_frames(recording, 1) == 0


if __name__ == "__main__":
    _qa.main(__file__)
