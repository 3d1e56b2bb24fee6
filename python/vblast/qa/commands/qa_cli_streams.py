# SPDX-License-Identifier: GPL-3.0-or-later
"""Standard input and output, signals, and the size of what `rx` saves."""

import signal
import subprocess
import time
from fractions import Fraction

import numpy as np
import pytest
from matplotlib.figure import Figure

from gnuradio import vblast
from gnuradio.vblast import _cli, _qa
from gnuradio.vblast._link.frames import FramePlot
from gnuradio.vblast._qa import link
from gnuradio.vblast._recordings import conditioning
from gnuradio.vblast._recordings.recording import in_memory

PAYLOAD = link.random_packets(7000)[0]


@pytest.fixture
def shell(tmp_path):
    (tmp_path / "payload").write_bytes(PAYLOAD)
    return lambda line, status=0: _qa.run_program(
        "bash", "-o", "pipefail", "-c", line, status=status, cwd=tmp_path
    )


def test_a_file_goes_through_pipes(shell, tmp_path):
    done = shell(
        "gr_vblast tx - - --dtype sc16 <payload | cat - <(echo) |"
        "gr_vblast rx - --dtype sc16 --n-antennas 2 --payload - >back"
    )
    assert (tmp_path / "back").read_bytes() == PAYLOAD
    assert "in standard output, as sc16" in done.stderr
    assert "rx: warning: standard input: truncated in the middle of a sample" in done.stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["back", "payload"]


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("gr_vblast tx /dev/zero - | head -c 9 >/dev/null", 141, ""),
        ("gr_vblast tx payload - >/dev/full", 2, "No space left"),
        ("gr_vblast tx payload x.npy >/dev/full", 2, "No space left"),
        ("gr_vblast tx payload x.npy >&-", 2, "Bad file descriptor"),
        ("gr_vblast rx - <&-", 2, "standard input"),
        ("ulimit -f 9; gr_vblast rx <(head -c 99999 /dev/urandom)", 2, "set TMPDIR"),
    ],
)
def test_a_stream_that_fails(shell, tmp_path, line, status, words):
    printed = shell(line, status).stderr
    assert words in printed if words else not printed
    assert "Traceback" not in printed
    assert "Exception" not in printed
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_repeated_signals_leave_nothing(tmp_path, number):
    command = ["env", "--default-signal", "gr_vblast", "tx", "/dev/zero", "x.sigmf-collection"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        try:
            deadline = time.monotonic() + 60
            while not list(tmp_path.iterdir()):
                assert time.monotonic() < deadline
                time.sleep(0.01)
            while process.poll() is None:
                assert time.monotonic() < deadline
                process.send_signal(number)
                time.sleep(0.001)
        finally:
            process.kill()
        assert (process.returncode, process.stderr.read()) == (128 + number, "")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("ratio", ["1", "4/5", "125/384", "3/2"])
def test_conditioning_keeps_time_phase_and_level(ratio):
    def tones(times):
        return np.exp(2j * np.pi * np.outer([0.02, -0.13], times))

    ratio, times = Fraction(ratio), np.arange(9001)
    recorded = (tones(times) * np.exp(2j * np.pi * 0.2 * times)).conj().astype(np.complex64)
    steps = conditioning.Conditioning(conjugate=True, retune=0.2, ratio=ratio)
    with conditioning.applied(in_memory(recorded), steps) as result:
        samples = result.read()
    assert samples.shape[1] == np.ceil(9001 * float(ratio))
    turn = (samples * tones(np.arange(samples.shape[1]) / float(ratio)).conj())[:, 99:-99]
    np.testing.assert_allclose(turn, turn[0, 0] / abs(turn[0, 0]), atol=2e-3)


def test_mixed_frames_are_saved_end_to_end(tmp_path):
    short = link.transmit(link.random_packets(*[20] * 30), 2, constellation="qam256")
    long = link.transmit(link.random_packets(2000), 2, constellation="bpsk")
    saved = {}
    for name, samples in {"short": short, "long": long, "both": np.hstack([short, long])}.items():
        np.save(tmp_path / "x.npy", samples)
        assert _cli.main(["rx", str(tmp_path / "x.npy"), "--save", str(tmp_path / name)]) == 0
        saved[name] = dict(np.load(tmp_path / name))
    assert [file["version"] for file in saved.values()] == [1, 1, 2]
    sizes = {name: (tmp_path / name).stat().st_size for name in saved}
    assert sizes["both"] < 1.1 * (sizes["short"] + sizes["long"])
    both = saved["both"]
    for key in "symbols", "estimates", "llr":
        frames = np.split(both[f"{key}_values"], both[f"{key}_offsets"][1:-1])
        for frame, alone in zip(frames, [*saved["short"][key], *saved["long"][key]], strict=True):
            np.testing.assert_array_equal(frame.reshape(alone.shape).real > 0, alone.real > 0)


def test_a_noiseless_plot_is_flat():
    plot = FramePlot(vblast.frame_format(), None)
    (frame,) = link.receive(link.transmit([PAYLOAD], 2), 2, ("symbols",)).symbols
    plot.add_frame(frame)
    plot.add_symbols(frame)
    plot.draw(figure := Figure())
    for axes in figure.axes[-3:]:
        for line in axes.lines:
            assert np.ptp(line.get_ydata()) < 0.01 * np.ptp(axes.get_ylim())


if __name__ == "__main__":
    _qa.main(__file__)
