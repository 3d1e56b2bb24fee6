# SPDX-License-Identifier: GPL-3.0-or-later
"""`rx` and `wifi-rx` on pipes that are still open."""

import contextlib
import json
import os
import re
import select
import signal
import threading
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import resample_poly

from gnuradio import vblast
from gnuradio.vblast import WifiMode, WifiTransmitter, _cli, _qa
from gnuradio.vblast._cli import _receiving, wifi_rx
from gnuradio.vblast._link import reassembly
from gnuradio.vblast._qa import link, pipes, wifi
from gnuradio.vblast._recordings import pipes as intake

RX = "rx - --dtype cf32 --n-antennas 2"
WIFI_RX = "wifi-rx - --dtype cf32 --sample-rate 20e6"
PACKETS = link.random_packets(100, 200, 300, 50)
MPDUS = [wifi.ack(), wifi.data_frame(np.random.default_rng(0), 500)]


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def frames():
    """The samples of each of PACKETS, as one file, with nothing after them."""
    samples = link.transmit(PACKETS, 2)
    starts = [frame["start"] for frame in link.receive(samples, 2).frames]
    return np.hsplit(samples, np.subtract(starts[1:], starts[0]))


def wifi_frame(mpdu):
    """With the 200 ns after it that a cyclic shift puts into the last FFT window."""
    return np.pad(WifiTransmitter(1).send(WifiMode("legacy", 4), [mpdu]), [(0, 0), (0, 4)])


def running(line):
    return pipes.running("env", "--default-signal", "gr_vblast", *line.split())


@contextlib.contextmanager
def writing(*named_data):
    """One writer fills named pipes, one after another."""

    def write():
        with contextlib.suppress(BrokenPipeError):
            for name, data in named_data:
                Path(name).write_bytes(data)

    for name, _ in named_data:
        os.mkfifo(name)
    writer = threading.Thread(target=write, daemon=True)
    writer.start()
    yield
    writer.join(60)
    assert not writer.is_alive()


def outcome(line, capfd):
    status = _cli.main(line.split())
    printed = capfd.readouterr()
    return status, printed.out, re.sub(r"Read \d+%\n", "", printed.err)


def test_each_mpdu_is_out_before_more_samples_come():
    with running(f"{WIFI_RX} --pcap -") as process:
        for number, mpdu in enumerate(MPDUS):
            pipes.send(process, pipes.interleaved(wifi_frame(mpdu)))
            if number == 0:
                pipes.read_pcap_header(process.stdout.fileno())
            assert pipes.read_mpdu(process.stdout.fileno()) == mpdu
            assert f"{len(mpdu)} bytes" in pipes.read_line(process.stderr.fileno())
        rest, printed = process.communicate(timeout=60)
        assert (process.returncode, rest) == (0, b"")
        assert b"MPDUs: 2 good, 0 bad" in printed


def test_each_packet_is_out_before_more_samples_come(frames):
    with running(f"{RX} --payload -") as process:
        for number in 0, 2, 3, 1:
            pipes.send(process, pipes.interleaved(np.hstack([frames[0], frames[number]])))
            assert pipes.read(process.stdout.fileno(), len(PACKETS[number])) == PACKETS[number]
        rest, printed = process.communicate(timeout=60)
        assert (process.returncode, rest) == (1, b"")
        assert b"out of order: 1 packet(s) came late" in printed


def test_a_payload_file_grows_as_partial_and_ends_in_order(frames):
    with running(f"{RX} --payload out") as process:
        pipes.send(process, pipes.interleaved(np.hstack(frames[1:])))
        partial, early = Path("out.partial"), b"".join(PACKETS[1:])
        _qa.wait_until(lambda: partial.exists() and partial.read_bytes() == early)
        pipes.send(process, pipes.interleaved(frames[0]))
        process.communicate(timeout=60)
        assert process.returncode == 0
    assert os.listdir() == ["out"]
    assert Path("out").read_bytes() == b"".join(PACKETS)


def test_an_interrupt_on_a_silent_pipe_prints_the_totals(frames):
    with running(RX) as process:
        pipes.send(process, pipes.interleaved(frames[0]))
        assert "good, frame 0" in pipes.read_line(process.stdout.fileno())
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
        assert b"Frames: 1 seen, 1 good" in process.stdout.read()


@pytest.mark.parametrize("line", [RX, WIFI_RX])
def test_a_long_pipe_takes_no_more_memory_or_disk(line, frames):
    frame = frames[0] if line == RX else wifi_frame(MPDUS[0])
    data = pipes.interleaved(np.pad(frame, [(0, 0), (2**21 // len(frame), 0)]))  # 16 MiB

    def held_after(count):
        for _ in range(count):
            pipes.send(process, data)
            assert "good" in pipes.read_line(process.stdout.fileno())
        folder = Path(f"/proc/{process.pid}")
        peak = int(re.search(r"VmHWM:\s*(\d+)", (folder / "status").read_text())[1]) * 1024
        files = [path for path in (folder / "fd").iterdir() if path.is_file()]
        return peak + sum(path.stat().st_blocks * 512 for path in files)

    with running(line) as process:
        before = held_after(5)
        assert held_after(8) - before < len(data)


@pytest.mark.parametrize(
    "options",
    [
        "",
        "--start 500 --count 2500",
        "--antennas 1,0 --delays=-2,3",
        "--header-bytes 1600",
        "--start 99999",
        "--n-tx 1",
        "--conjugate",
    ],
)
def test_a_pipe_gives_what_a_file_gives(frames, options, capfd):
    samples = wifi.with_noise(np.random.default_rng(0), np.hstack(frames), 1e-5)
    data = pipes.interleaved(samples) + b"odd" * ("--count" not in options)  # which never sees it
    line = f"rx x.cf32 --n-antennas 2 --json {options}"
    with writing(("x.cf32", data)):
        piped = outcome(line, capfd)
    os.remove("x.cf32")
    Path("x.cf32").write_bytes(data)
    assert piped == outcome(line, capfd)


@pytest.mark.parametrize("options", ["", "--resample 40e6 --bandwidth 20 --notch 11e6"])
def test_a_pipe_is_retuned_and_resampled(options, capfd):
    sent = np.hstack([np.pad(wifi_frame(mpdu), [(0, 0), (700, 0)]) for mpdu in MPDUS])
    fast = resample_poly(sent, 5, 4, axis=1)
    fast = fast * np.exp(2j * np.pi * 0.04 * np.arange(fast.shape[1]))
    with writing(("x.cf32", pipes.interleaved(fast))):
        line = f"wifi-rx x.cf32 --sample-rate 25e6 --retune 1e6 --json {options}"
        found = json.loads(outcome(line, capfd)[1])["frames"]
    assert [frame["status"] for frame in found] == ["good", "good"]
    assert found[0]["start"] == pytest.approx(700, abs=2)


@pytest.mark.parametrize(("extra", "status"), [(0, 0), (8, 2)])
def test_pipes_that_are_filled_in_turn(frames, extra, status, monkeypatch, capfd):
    monkeypatch.setattr(intake, "_READ_AHEAD", 2**19)
    first, second = np.hstack([np.pad(frame, [(0, 0), (80_000, 0)]) for frame in frames])
    with writing(("a.cf32", first.tobytes()), ("b.cf32", second.tobytes() + bytes(extra))):
        result = outcome("rx a.cf32 b.cf32", capfd)
    assert (result[0], result[1].count(": good, ")) == (status, 4)
    assert ("unequal lengths" in result[2]) == bool(extra)


def test_other_formats_are_read_to_their_end(frames, capfd):
    np.save("whole.npy", np.hstack(frames))
    with writing(("x", Path("whole.npy").read_bytes())):
        assert "4 seen, 4 good" in outcome("rx x --dtype cf32", capfd)[1]


def test_an_endless_pipe_without_a_sample_type_is_refused():
    line = "ulimit -f 99999; cat /dev/zero | gr_vblast rx -"
    assert "give --dtype" in _qa.run_program("sh", "-c", line, status=2).stderr


def test_the_start_of_a_long_pipe_is_examined(frames, monkeypatch, capfd):
    monkeypatch.setattr(_receiving, "_KEPT", 16 * 20_000)
    with writing(("x.cf32", pipes.interleaved(np.hstack(frames * 20).conj()))):
        printed = outcome("rx x.cf32 --n-antennas 2", capfd)[2]
    assert "Add --conjugate" in printed
    assert "Only the first 20,000 samples" in printed


class FailsAfterOneFrame:
    """A receiver whose `error()` has a message once it has decoded a frame."""

    def __init__(self, block):
        self._block = block

    def __getattr__(self, name):
        return getattr(self._block, name)

    def error(self):
        return "std::bad_alloc\nin a worker" if self._block.frames_good() else ""


@pytest.mark.parametrize("source", ["file", "silent pipe"])
@pytest.mark.parametrize("command", ["rx", "wifi-rx"])
def test_a_failure_of_the_receiver_ends_the_command(frames, command, source, monkeypatch, capfd):
    if command == "rx":
        home, name, samples = vblast, "mimo_ofdm_rx", frames[0]
        options, output, packet = "--n-antennas 2 --payload out", "out.partial", PACKETS[0]
    else:
        home, name, samples = wifi_rx, "wifi_rx", wifi_frame(MPDUS[0])
        options, output, packet = "--sample-rate 20e6 --pcap out", "out", MPDUS[0]
    make = getattr(home, name)
    monkeypatch.setattr(home, name, lambda *args, **more: FailsAfterOneFrame(make(*args, **more)))
    if source != "file":
        os.mkfifo("x.cf32")
    results = []
    with open(os.open("x.cf32", os.O_RDWR | os.O_CREAT), "wb", buffering=0) as file:
        file.write(pipes.interleaved(samples))
        line = f"{command} x.cf32 {options}"
        runner = threading.Thread(target=lambda: results.extend(outcome(line, capfd)), daemon=True)
        runner.start()
        runner.join(60)
        assert not runner.is_alive()
    assert results[0] == 2
    assert results[2] == f"gr_vblast {command}: the receiver failed: std::bad_alloc in a worker\n"
    assert Path(output).read_bytes().endswith(packet)


def test_live_never_holds_its_input_up_and_keeps_time():
    os.mkfifo("pcap")  # nothing is decoded until it has a reader
    n_silent = 2 * intake.LIVE_READ_AHEAD // 8
    with running(f"{WIFI_RX} --live --json --pcap pcap") as process:
        pipes.send(process, bytes(8 * n_silent))
        with open("pcap", "rb", buffering=0) as reader:
            pipes.read_pcap_header(reader.fileno())
            frame, starts = pipes.interleaved(wifi_frame(MPDUS[0])), []
            while not select.select([reader], [], [], 0.2)[0]:  # the first may be skipped too
                assert len(starts) < 300
                starts.append(n_silent + len(starts) * len(frame) // 8)
                pipes.send(process, frame)
            assert pipes.read_mpdu(reader.fileno()) == MPDUS[0]
            totals = json.loads(process.communicate(timeout=60)[0])
    assert n_silent // 3 < totals["samples_skipped"] <= starts[-1]
    found = totals["frames"][0]
    assert min(abs(found["start"] - start) for start in starts) <= 1
    assert found["time"] == pytest.approx(found["start"] / 20e6, abs=1e-7)


def test_live_drops_what_the_reader_of_its_payload_misses(frames):
    os.mkfifo("out")
    with running(f"{RX} --live --payload out") as process:
        pipes.send(process, pipes.interleaved(frames[0]))
        with open("out", "rb", buffering=0) as reader:
            assert pipes.read(reader.fileno(), len(PACKETS[0])) == PACKETS[0]
        printed, errors = process.communicate(pipes.interleaved(frames[1]), timeout=60)
    assert process.returncode == 1
    assert b"1 packets dropped" in printed
    assert b"its reader missed 1 packet(s)" in errors


class Counts(FailsAfterOneFrame):
    error = staticmethod(lambda: "")
    frames_skipped = staticmethod(lambda: 3)
    samples_skipped = staticmethod(lambda: 500)
    frames_unrefined = staticmethod(lambda: 7)


@pytest.mark.parametrize(
    ("command", "home", "name"), [("rx", vblast, "mimo_ofdm_rx"), ("wifi-rx", wifi_rx, "wifi_rx")]
)
def test_live_and_threads_reach_the_receiver(frames, command, home, name, monkeypatch, capfd):
    make, asked = getattr(home, name), []

    def counting(*args, **options):
        asked.append((options["live"], options["threads"]))
        return Counts(make(*args, **options))

    monkeypatch.setattr(home, name, counting)
    samples = frames[0] if command == "rx" else wifi_frame(MPDUS[0])
    data, common = pipes.interleaved(samples), f"--n-antennas {len(samples)} --sample-rate 20e6"
    with writing(("a.cf32", data)):
        printed = outcome(f"{command} a.cf32 {common} --live --threads 3", capfd)[1]
    assert "Live: 3 frames skipped, 500 samples skipped, 7 frames unrefined" in printed
    Path("b.cf32").write_bytes(data)
    _, printed, errors = outcome(f"{command} b.cf32 {common} --live --json", capfd)
    counts = {"frames_skipped": 3, "samples_skipped": 500, "frames_unrefined": 7}
    assert json.loads(printed).items() >= counts.items()
    assert "--live is for a pipe" in errors
    assert asked == [(True, 3), (False, None)]
    assert "--threads" in outcome(f"{command} b.cf32 {common} --threads 0", capfd)[2]


def test_the_account_of_an_endless_stream_is_bounded(monkeypatch):
    monkeypatch.setattr(reassembly, "_RUNS_REMEMBERED", 16)
    monkeypatch.setattr(reassembly, "_GAPS_LISTED", 20)
    with contextlib.closing(reassembly.Reassembly(keeps_bytes=False, forgets=True)) as packets:
        for number in range(0, 3000, 3):
            pdu = {"sequence": number, "payload": b"%d" % number, "last": number == 2997}
            assert packets.add(pdu)
        assert not packets.add(pdu)
        lost = packets.lost()
        assert lost[:20] == [(first, first + 1) for first in range(1, 60, 3)]
        assert len(lost) <= 20 + 16
        assert len(lost) + packets.n_unlisted == 999


if __name__ == "__main__":
    _qa.main(__file__)
