# SPDX-License-Identifier: GPL-3.0-or-later
"""`wifi-tx`, `wifi-rx` and `ber --wifi`, and the pcap files as Wireshark reads them."""

import io
import json
import os
import shutil
import struct
import subprocess

import numpy as np
import pytest
from scipy.signal import resample_poly

from gnuradio.vblast import WifiMode, WifiTransmitter, _cli, _qa
from gnuradio.vblast._qa import wifi
from gnuradio.vblast._wifi.pcap_reader import read_packets

FRAMES = [
    (WifiMode("legacy", 7), 1),
    (WifiMode("ht", 11, short_guard=True), 1),
    (WifiMode("ht", 5, bandwidth=40, ldpc=True, stbc=1), 3),
    (WifiMode("vht", 9, streams=2, bandwidth=80, ldpc=True), 2),
    (WifiMode("vht", 2, stbc=1), 1),
]


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def sent():
    """The MPDUs in air.npy: two antennas at 80 MS/s."""
    rng, tx = np.random.default_rng(0), WifiTransmitter(2, bandwidth=80, primary=1)
    groups = [[wifi.data_frame(rng, 200) for _ in range(count)] for _, count in FRAMES]
    frames = [tx.send(mode, group) for (mode, _), group in zip(FRAMES, groups, strict=True)]
    signal = np.concatenate([np.pad(frame, [(0, 0), (8000, 0)]) for frame in frames], axis=1)
    heard = wifi.with_noise(rng, wifi.through_room(rng, signal, 2, 80, 3e4), 1e-6)
    np.save("air.npy", heard.astype(np.complex64))
    return [mpdu for group in groups for mpdu in group]


def command(line, status=0):
    assert _cli.main(line.split()) == status


def packets_in(name):
    with open(name, "rb") as file:
        return read_packets(file, name)


def wireshark(program, *arguments):
    if not shutil.which(program):
        _qa.unavailable(f"{program} is absent")
    return _qa.run_program(program, *arguments).stdout


def write_pcap(name, frames, link=105, order="<"):
    records = [struct.pack(order + "4I", 0, 0, len(f), len(f)) + f for f in frames]
    head = struct.pack(order + "IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, link)
    with open(name, "wb") as file:
        file.write(head + b"".join(records))


def test_tshark_reads_the_pcap(sent):
    command("wifi-rx air.npy --sample-rate 80e6 --pcap out.pcap --frequency 5.21e9")
    fields = "wlan.fcs.status wlan_radio.data_rate radiotap.mcs.index radiotap.vht.mcs.0 "
    fields += "radiotap.vht.nss.0 radiotap.channel.freq radiotap.ampdu.reference _ws.malformed"
    options = [word for field in fields.split() for word in ("-e", field)]
    text = wireshark(
        "tshark", "-r", "out.pcap", "-o", "wlan.check_checksum:TRUE", "-T", "fields", *options
    )
    rows = [line.split("\t") for line in text.splitlines()]
    assert [float(row.pop(1)) for row in rows] == pytest.approx(
        [54, 57.8, 108, 108, 108, 780, 780, 19.5], abs=0.1
    )
    assert rows == [
        ["1", "", "", "", "5200", "", ""],
        ["1", "11", "", "", "5200", "", ""],
        *[["1", "5", "", "", "5190", "2", ""]] * 3,
        *[["1", "", "9", "2", "5210", "3", ""]] * 2,
        ["1", "", "2", "1", "5200", "4", ""],
    ]
    assert [packet.mpdu for packet in packets_in("out.pcap")] == sent


@pytest.mark.parametrize("kind", ["pcap", "pcapng"])
def test_wifi_tx_is_the_reverse_of_wifi_rx(sent, kind):
    command("wifi-rx air.npy --sample-rate 80e6 --pcap out.pcap")
    wireshark("editcap", "-F", kind, "out.pcap", "converted")
    command("wifi-tx converted again.sigmf-meta")
    command("wifi-rx again.sigmf-meta --pcap again.pcap")
    assert packets_in("again.pcap") == packets_in("out.pcap")


def test_one_mode_for_all_and_frames_without_radiotap(capfd):
    mpdus = [wifi.data_frame(np.random.default_rng(seed), 100) for seed in range(5)]
    write_pcap("in.pcap", [mpdus[0], *(mpdu[:-4] for mpdu in mpdus[1:])], order=">")
    command("wifi-tx in.pcap out.npy --format vht --mcs 4 --streams 2 --ldpc --aggregate 3")
    capfd.readouterr()
    command("wifi-rx out.npy --bandwidth 20 --pcap out.pcap --json")
    frames = json.loads(capfd.readouterr().out)["frames"]
    assert [(f["mcs"], f["streams"], f["ldpc"], f["mpdus_good"]) for f in frames] == [
        (4, 2, True, 3),
        (4, 2, True, 2),
    ]
    assert [packet.mpdu for packet in packets_in("out.pcap")] == mpdus


def test_the_summary_the_channels_and_the_plot(sent, capfd):
    command("wifi-rx air.npy --sample-rate 80e6 --save csi.npz --plot plot.png")
    printed = capfd.readouterr().out
    assert "good, HT 20 MHz MCS 11 2 streams short guard, at -10 MHz, 200 bytes" in printed
    assert "Frames: 5 seen, 5 good\nMPDUs: 8 good, 0 bad\n" in printed
    assert os.path.getsize("plot.png") > 10_000
    saved = np.load("csi.npz")
    assert saved["channel"].shape == (5, 256, 2, 2)
    assert list(saved["n_tx"]) == [1, 2, 2, 2, 2]
    assert set(saved["sender"]) == {"02:00:00:00:00:02"}
    assert list(np.count_nonzero(saved["channel"][..., 0, 0], axis=1)) == [52, 56, 114, 242, 56]


def test_refusals_are_counted(sent, capfd):
    command("wifi-rx air.npy --sample-rate 80e6 --antennas 0")
    assert "Refused: 2 more streams than antennas" in capfd.readouterr().out


@pytest.mark.parametrize(("up", "options"), [(5, "25e6"), (8, "40e6 --bandwidth 20")])
def test_other_sample_rates_are_resampled(up, options):
    signal = np.pad(WifiTransmitter(1).send(WifiMode("ht", 7), [wifi.ack()]), [(0, 0), (500, 500)])
    np.save("fast.npy", resample_poly(signal, up, 4, axis=1).astype(np.complex64))
    command(f"wifi-rx fast.npy --pcap out.pcap --sample-rate {options}")
    assert [packet.mpdu for packet in packets_in("out.pcap")] == [wifi.ack()]


def test_bad_frames_are_written_on_request(capfd):
    np.save("bad.npy", WifiTransmitter(1).send(WifiMode("legacy"), [wifi.ack()[:-1] + b"?"]))
    command("wifi-rx bad.npy --sample-rate 20e6 --pcap none.pcap", status=1)
    assert "no MPDU has a good FCS" in capfd.readouterr().err
    command("wifi-rx bad.npy --sample-rate 20e6 --pcap one.pcap --bad-fcs", status=1)
    assert packets_in("none.pcap") == []
    flag = wireshark("tshark", "-r", "one.pcap", "-T", "fields", "-e", "radiotap.flags.badfcs")
    assert flag.split() in (["1"], ["True"])


@pytest.mark.parametrize("pipe", ["-", "named"])
def test_the_pcap_can_go_to_a_pipe(sent, pipe):
    os.mkfifo("named")
    line = f"gr_vblast wifi-rx air.npy --sample-rate 80e6 --pcap {pipe}"
    line = line if pipe == "-" else f"{line} >&2 & cat named"
    done = subprocess.run(["sh", "-c", line], capture_output=True, timeout=60, check=True)
    assert [packet.mpdu for packet in read_packets(io.BytesIO(done.stdout), pipe)] == sent
    assert b"MPDUs: 8 good" in done.stderr


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("wifi-rx air.npy", "give --sample-rate"),
        ("wifi-rx air.npy --sample-rate 12e6", "listening to 20 MHz needs"),
        ("wifi-rx air.npy --sample-rate 80e6 --pcap in.pcap", "in.pcap exists"),
        ("wifi-rx air.npy --sample-rate 80e6 --pcap air.npy --overwrite", "named twice"),
        ("wifi-rx air.npy --sample-rate 80e6 --pcap new --threads 99999999999", "--threads"),
        ("wifi-tx air.npy new.npy", "not a pcap or pcapng"),
        ("wifi-tx ethernet.pcap new.npy", "packet 1: its link type is 1"),
        ("wifi-tx in.pcap new.npy", "packet 1: an MPDU of 5004 bytes does not fit"),
        ("wifi-tx in.pcap new.npy --max-gap 5", "needs --keep-timing"),
        ("wifi-tx in.pcap new.npy --mcs 15 --n-tx 1", "needs 2 antennas"),
        ("wifi-tx in.pcap new.npy --sample-rate 25e6", "40e6, 80e6 or 160e6"),
        ("ber --mcs 3", "--mcs needs --wifi"),
        ("ber --wifi vht --mcs 9", "no VHT MCS 9"),
        ("ber --wifi ht --mcs 15 --size 1x2", "needs 2 antennas"),
    ],
)
def test_bad_input_gets_one_line_and_no_file(sent, capfd, line, words):
    write_pcap("in.pcap", [bytes(5000)])
    write_pcap("ethernet.pcap", [bytes(60)], link=1)
    command(line, status=2)
    (error,) = capfd.readouterr().err.splitlines()
    assert words in error
    assert sorted(os.listdir()) == ["air.npy", "ethernet.pcap", "in.pcap"]


def test_damaged_capture_files_are_read_or_refused(sent):
    command("wifi-rx air.npy --sample-rate 80e6 --pcap out.pcap")
    wireshark("editcap", "out.pcap", "out.pcapng")
    rng, outcomes = np.random.default_rng(1), set()
    for name in ["out.pcap", "out.pcapng"] * 1000:
        data = np.fromfile(name, np.uint8)
        data[rng.integers(400, size=4)] = rng.integers(256, size=4)
        try:
            read_packets(io.BytesIO(data[: rng.integers(2 * len(data))].tobytes()), name)
            outcomes.add("read")
        except ValueError as error:
            outcomes.add("refused" if str(error).startswith(name) else str(error))
    assert outcomes == {"read", "refused"}


def test_ber_sweeps_a_wifi_mcs():
    command("ber --wifi ht --mcs 8 12 --snr 2 35 --max-packets 50 --workers 1 -o out.json")
    with open("out.json") as file:
        points = json.load(file)["points"]
    assert [(p["mcs"], p["n_tx"], p["streams"]) for p in points[::2]] == [(8, 2, 2), (12, 2, 2)]
    assert 0.1 < points[0]["per"] < points[2]["per"]
    assert max(points[1]["per"], points[3]["per"]) < 0.1


def test_ber_takes_the_options_of_802_11ax():
    command("ber --wifi he --mcs 1 --dcm --guard-us 1.6 --snr 30 --max-packets 20 -o out.json")
    with open("out.json") as file:
        (point,) = json.load(file)["points"]
    assert (point["format"], point["dcm"], point["guard_us"], point["per"]) == ("he", True, 1.6, 0)


@pytest.mark.parametrize(
    ("name", "words"),
    [("wifi_loopback", "100 seen, 100 good"), ("wifi_recording_to_pcap", "MPDUs: 6 good, 0 bad")],
)
def test_the_examples_decode(tmp_path, name, words):
    program = _qa.compile_grc(_qa.ROOT / "examples" / f"{name}.grc", tmp_path)
    environment = {**os.environ, "TMPDIR": str(tmp_path)}
    assert words in _qa.run_program("python3", program, cwd=_qa.ROOT, env=environment).stdout
    written = [len(packets_in(path)) for path in tmp_path.glob("wifi-*.pcap")]
    assert written == [6] * ("pcap" in name)


if __name__ == "__main__":
    _qa.main(__file__)
