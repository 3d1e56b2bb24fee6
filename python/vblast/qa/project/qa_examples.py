# SPDX-License-Identifier: GPL-3.0-or-later
"""Every example flowgraph compiles with grcc, and runs unless it needs hardware."""

import os
import re
import shutil

import numpy as np
import pytest
import yaml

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


# Runs a GUI's own main(), and tells it to stop once data has flowed: every sink has been fed, and
# is fed again after the Throttle has passed more than the buffers could hold.
WATCH = """
import os, runpy, signal, sys, threading, time
from gnuradio import blocks

program, name, patience = sys.argv[1], sys.argv[2], float(sys.argv[3])
del sys.argv[1:]
module = runpy.run_path(program)

def is_sink(part):
    return "qtgui" in type(part).__module__ and hasattr(part, "nitems_read")

def watch(graph):
    parts = vars(graph).items()
    sinks = {key: part for key, part in parts if is_sink(part)}
    paces = [part for _, part in parts if isinstance(part, blocks.throttle)]
    deadline = time.monotonic() + patience

    def wait_until(condition):
        while not condition() and time.monotonic() < deadline:
            time.sleep(0.02)

    for pace in paces:
        pace.set_sample_rate(1e9)
    wait_until(lambda: all(pace.nitems_read(0) > 3 << 16 for pace in paces))
    before = {key: sink.nitems_read(0) for key, sink in sinks.items()}
    starved = lambda: [key for key, sink in sinks.items() if sink.nitems_read(0) < before[key] + 50]
    wait_until(lambda: not starved())
    print(f"{len(sinks)} sinks, starved: {starved()}", flush=True)
    wait_until(lambda: signal.getsignal(signal.SIGTERM) != signal.SIG_DFL)
    os.kill(os.getpid(), signal.SIGTERM)

class Watched(module[name]):
    def start(self):
        super().start()
        threading.Thread(target=watch, args=[self], daemon=True).start()

module["main"](Watched)
"""


def watch(program, patience):
    env = {**os.environ, "QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": str(program.parent)}
    command = "python3", "-c", WATCH, program, program.stem, patience
    return _qa.run_program(*command, cwd=_qa.ROOT, env=env)


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_example_compiles_and_runs(example, tmp_path):
    program = _qa.compile_grc(example, tmp_path)
    text = program.read_text()
    if "uhd." in text or "soapy." in text:  # qa_radio_examples.py runs these
        compile(text, program, "exec")
        return
    if "tuntap_pdu" in text:
        check_ping(program)
        return
    if "Qt.QApplication" in text:
        done = watch(program, 60)
        n_sinks = len(re.findall(r"= qtgui\.\w+_sink", text))
        assert f"{n_sinks} sinks, starved: []" in done.stdout
    else:
        (tmp_path / "examples").symlink_to(_qa.ROOT / "examples")
        done = _qa.run_program("python3", program, cwd=tmp_path)
    assert "Traceback" not in done.stderr
    assert ":warning:" not in done.stdout + done.stderr


def test_a_gui_that_stalls_is_noticed(tmp_path):
    text = (_qa.ROOT / "examples" / "stock_ofdm.grc").read_text()
    (tmp_path / "stalls.grc").write_text(text.replace("packet_len: 2 + 20", "packet_len: '960'"))
    done = watch(_qa.compile_grc(tmp_path / "stalls.grc", tmp_path), 1)
    assert "starved: ['points', 'error_rate']" in done.stdout


def test_the_canvases_are_tidy(tmp_path):
    if not shutil.which("xvfb-run"):
        _qa.unavailable("xvfb-run is absent")
    untidy = yaml.safe_load((_qa.ROOT / "examples" / "loopback.grc").read_text())
    states = {block["name"]: block["states"] for block in untidy["blocks"]}
    states["rx"]["coordinate"][0] += 600
    states["packets"]["coordinate"][0] -= 150
    (tmp_path / "untidy.grc").write_text(yaml.safe_dump(untidy))
    tool = "xvfb-run", "-a", "python3", _qa.ROOT / "tools" / "check_canvas.py"
    done = _qa.run_program(
        *tool, *EXAMPLES, tmp_path / "untidy.grc", status=1, env=_qa.grc_environment()
    )
    faults = done.stdout.splitlines()
    assert [fault for fault in faults if not fault.startswith("untidy.grc: ")] == []
    assert "untidy.grc: the wire from channel to rx crosses packets" in faults
    assert "untidy.grc: the wire from rx to packets runs backwards" in faults


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_blocks_do_the_work_and_a_gui_s_snippet_only_sizes_its_window(example):
    graph = yaml.safe_load(example.read_text())
    for block in graph["blocks"]:
        assert not block["id"].startswith("epy_")
        if (
            block["id"] == "snippet"
            and graph["options"]["parameters"]["generate_options"] == "qt_gui"
        ):
            assert re.fullmatch(r"self\.resize\(\d+, \d+\)\s*", block["parameters"]["code"])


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
