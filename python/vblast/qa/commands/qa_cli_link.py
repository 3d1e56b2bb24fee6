# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_vblast tx` and `rx`, run as a user runs them."""

import json
import signal
import subprocess
import time

import numpy as np
import pytest

from gnuradio.vblast import _qa
from gnuradio.vblast._qa import link

PAYLOAD = link.random_packets(7000)[0]
FRAME = 720 + 63 * 80  # samples for 1500 bytes of 2-stream 16-QAM


@pytest.fixture
def run(tmp_path):
    (tmp_path / "payload").write_bytes(PAYLOAD)
    return lambda *words, status=0: _qa.run_program(
        "gr_vblast", *words, status=status, cwd=tmp_path
    )


@pytest.fixture(scope="module")
def samples():
    packets = [PAYLOAD[start : start + 1500] for start in range(0, len(PAYLOAD), 1500)]
    sent = link.transmit(packets, 2, constellation="qam16")
    return link.through_channel(sent, 2, snr_db=30, delay_profile=[1, 0.3], freq_offset=0.01)


@pytest.mark.parametrize(
    ("name", "options", "reading"),
    [
        ("é x.npy", ["--n-tx", 3], []),
        ("x.sigmf-meta", ["--format", "wide"], []),
        ("x.sc16", ["--n-tx", 8], ["--n-antennas", 8]),
    ],
)
def test_a_file_goes_there_and_back(run, tmp_path, name, options, reading):
    run("tx", "payload", name, "--constellation", "qam64", "--rate", "3/4", *options)
    done = run("rx", name, "--payload", "back", "--json", *options, *reading)
    assert (tmp_path / "back").read_bytes() == PAYLOAD
    summary = json.loads(done.stdout)
    assert (summary["frames_good"], summary["complete"], summary["lost"]) == (5, True, [])
    assert [frame["length"] for frame in summary["frames"]] == [1500] * 4 + [1000]
    assert "Read 100%" in done.stderr


def test_tx_writes_antenna_by_sample(run, tmp_path):
    run("tx", "payload", "x.npy", "--n-tx", 2, "--constellation", "qam16", "--packet-len", 1500)
    sent = np.load(tmp_path / "x.npy")
    assert (sent.shape, sent.dtype) == ((2, 4 * FRAME + 720 + 42 * 80), np.complex64)


@pytest.mark.parametrize(
    ("lost", "words"),
    [([0], "frame 0"), ([1, 2], "frames 1-2"), ([1, 4], "frames 1, 4 to the end")],
)
def test_lost_frames_are_named_and_the_rest_is_kept(run, tmp_path, samples, lost, words):
    damaged = samples.copy()
    for frame in lost:
        damaged[:, frame * FRAME : (frame + 1) * FRAME] = 0
    np.save(tmp_path / "x.npy", damaged)
    done = run("rx", "x.npy", "--payload", "back", status=1)
    assert f"incomplete: lost {words}." in done.stderr
    assert not (tmp_path / "back").exists()
    kept = [PAYLOAD[i * 1500 : (i + 1) * 1500] for i in range(5) if i not in lost]
    assert (tmp_path / "back.partial").read_bytes() == b"".join(kept)


def test_repeats_fill_gaps_and_another_file_follows(run, tmp_path, samples):
    other = link.through_channel(link.transmit([b"more"], 2), 2, snr_db=30)
    pieces = [samples[:, FRAME + 99 :], samples[:, : 3 * FRAME + 999], other]
    np.save(tmp_path / "x.npy", np.hstack(pieces))
    run("rx", "x.npy", "--payload", "back")
    assert (tmp_path / "back").read_bytes() == PAYLOAD + b"more"


@pytest.mark.parametrize("method", ["osic", "list"])
def test_results_are_saved_and_drawn(run, tmp_path, samples, method):
    np.save(tmp_path / "x.npy", samples)
    done = run("rx", "x.npy", "--save", "out.npz", "--plot", "out.png", "--method", method)
    assert done.stdout.count(": good, frame") == 5
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
    saved = np.load(tmp_path / "out.npz")
    assert saved["n_symbols"].tolist() == [63] * 4 + [42]
    assert not saved["symbols"][4, 42:].any()
    assert np.mean(np.abs(saved["symbols"] - saved["estimates"]) ** 2) < 0.03


def clip(x):
    return x.real.clip(-0.01, 0.01) + 1j * x.imag.clip(-0.01, 0.01)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda x: link.rayleigh_taps([1], *x.shape)[..., 0], "No preamble"),
        (clip, "Antenna 0 shows clipping"),
        (lambda x: x * [[1], [0]], "Antenna 1 is dead"),
        (lambda x: np.array([x[0], np.roll(x[1], 300)]), "out of step by up to 300 samples"),
        (lambda x: link.transmit([PAYLOAD], 2, frame_format="wide"), "--format wide --n-tx 2"),
    ],
)
def test_when_nothing_decodes_rx_says_what_it_saw(run, tmp_path, samples, spoil, words):
    np.save(tmp_path / "x.npy", spoil(samples))
    assert words in run("rx", "x.npy", "--payload", "back", status=1).stderr
    assert not list(tmp_path.glob("back*"))


def test_the_suggested_delays_work(run, tmp_path, samples):
    padded = np.pad(samples, ((0, 0), (0, 400)))
    np.save(tmp_path / "x.npy", np.array([padded[0], np.roll(padded[1], 300)]))
    option = run("rx", "x.npy", "--passes", 1, status=1).stderr.split()[-1].rstrip(".")
    assert "5 good" in run("rx", "x.npy", option).stdout


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("tx payload y.npy --packet-len 65536", "a frame takes 1 to 65535 bytes"),
        ("tx /dev/null y.npy", "is empty"),
        ("tx missing y.npy", "missing"),
        ("tx payload x.npy", "x.npy exists"),
        ("tx payload payload --overwrite", "the payload itself"),
        ("tx payload y.npy --gap 99999999999", "--gap"),
        ("tx payload y.npy --format wlan", "the presets are default, wifi, wide, renew"),
        ("rx x.npy --n-tx 3", "3 streams need at least as many antennas"),
        ("rx x.npy --payload payload", "payload exists"),
        ("rx x.npy --save x.npy --overwrite", "named twice"),
        ("rx x.npy --format renew", "give --constellation and --n-symbols"),
        ("rx x.npy --format renew --constellation qpsk --n-symbols 999999999", "from 1 to 43690"),
        ("rx x.npy --payload /dev/full", "cannot write /dev/full: No space left on device"),
    ],
)
def test_bad_input_gets_one_line_and_loses_nothing(run, tmp_path, samples, words, cause):
    np.save(tmp_path / "x.npy", samples)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    lines = run(*words.split(), status=2).stderr.splitlines()
    (line,) = (line for line in lines if not line.startswith("Read "))
    assert cause in line
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_full_disk_leaves_no_recording(tmp_path):
    (tmp_path / "payload").write_bytes(PAYLOAD)
    limited = "ulimit -f 100; exec gr_vblast tx payload x.npy"
    done = _qa.run_program("sh", "-c", limited, status=2, cwd=tmp_path)
    assert "cannot write" in done.stderr.splitlines()[-1]
    assert [path.name for path in tmp_path.iterdir()] == ["payload"]


def test_ctrl_c_leaves_no_recording(tmp_path):
    command = ["gr_vblast", "tx", "/dev/zero", "x.npy"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        try:
            deadline = time.monotonic() + 60
            while not any(p.stat().st_size for p in tmp_path.iterdir()):
                assert time.monotonic() < deadline
                time.sleep(0.01)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
        finally:
            process.kill()
        assert "Traceback" not in process.stderr.read()
    assert not list(tmp_path.iterdir())


if __name__ == "__main__":
    _qa.main(__file__)
