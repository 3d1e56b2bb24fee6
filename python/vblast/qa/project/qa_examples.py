# SPDX-License-Identifier: GPL-3.0-or-later
"""Every example flowgraph compiles with grcc, and runs unless it needs hardware."""

import os
import re
import shutil

import numpy as np
import pytest

from gnuradio import vblast
from gnuradio.vblast import _qa

EXAMPLES = sorted((_qa.ROOT / "examples").glob("*.grc"))


def check_ping(program):
    """A lone ping of two fragments is answered, and only if the link carries it."""
    can_unshare = _qa.run_program("unshare", "-rn", "true", status=None).returncode == 0
    if not (can_unshare and shutil.which("ping") and os.access("/dev/net/tun", os.W_OK)):
        _qa.unavailable("ping, /dev/net/tun or the right to make namespaces is absent")
    ping = "unshare", "-rn", "python3", program, "--count", 1
    assert "2008 bytes from 10.77.0.2" in _qa.run_program(*ping, "--size", 2000).stdout
    assert " 0 received" in _qa.run_program(*ping, "--snr-db=-10", status=1).stdout


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_example_compiles_and_runs(example, tmp_path):
    program = _qa.compile_grc(example, tmp_path)
    text = program.read_text()
    if "uhd." in text or "soapy." in text:  # qa_radio_examples.py runs these
        compile(text, program, "exec")
    elif "tuntap_pdu" in text:
        check_ping(program)
    elif "Qt.QApplication" in text:
        # A GUI runs until it is told to stop, and must then end cleanly.
        command = ["timeout", "--preserve-status", "--kill-after=20", "10", "python3", program]
        done = _qa.run_program(
            *command, cwd=_qa.ROOT, env={**os.environ, "QT_QPA_PLATFORM": "offscreen"}
        )
        assert "Traceback" not in done.stderr
    else:
        assert "Traceback" not in _qa.run_program("python3", program, cwd=_qa.ROOT).stderr


def test_equalizer_demo_prints_both_error_rates(tmp_path):
    program = _qa.compile_grc(_qa.ROOT / "examples" / "equalizer_demo.grc", tmp_path)
    printed = _qa.run_program("python3", program).stdout
    rates = dict(re.findall(r"Symbol error rate, (\w+): ([\d.]+)", printed))
    assert float(rates["mmse"]) == pytest.approx(0.070, rel=0.1)
    assert float(rates["osic"]) == pytest.approx(0.013, rel=0.15)
    assert f"Instruction set: {vblast.instruction_set()}" in printed


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("loopback", ["Frames: 200 sent, 200 good", "bytes arrived intact"]),
        ("play_recording", ["This recording is simulated.", "Frames: 3 seen, 3 good"]),
    ],
)
def test_headless_links_decode(tmp_path, name, words):
    program = _qa.compile_grc(_qa.ROOT / "examples" / f"{name}.grc", tmp_path)
    printed = _qa.run_program("python3", program, cwd=_qa.ROOT).stdout
    assert [word for word in words if word not in printed] == []


def test_rate_control_leaves_a_dead_antenna_out(tmp_path):
    program = _qa.compile_grc(_qa.ROOT / "examples" / "rate_control.grc", tmp_path)
    printed = _qa.run_program("python3", program, "--last-gain", 0).stdout
    rows = re.findall(r"^ +\d+  (\S+) .* ([\d.]+)$", printed, re.MULTILINE)
    assert len(rows) == 10
    assert all(names.endswith(",none") for names, _ in rows[2:])
    assert np.median([float(throughput) for _, throughput in rows]) > 3


def test_the_simulated_recording_is_what_its_script_makes(tmp_path):
    folder = _qa.ROOT / "examples" / "recordings"
    _qa.run_program("python3", folder / "make_simulated.py", cwd=tmp_path)
    stored, made = (np.fromfile(f / "simulated_2x4.sigmf-data", "<i2") for f in (folder, tmp_path))
    np.testing.assert_allclose(made, stored, atol=1)


if __name__ == "__main__":
    _qa.main(__file__)
