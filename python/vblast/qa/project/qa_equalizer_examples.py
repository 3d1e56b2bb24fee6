# SPDX-License-Identifier: GPL-3.0-or-later
"""The examples that have the equalizer on the canvas do what their comments say."""

import json
import os
import re
import runpy

import numpy as np
import pytest
import yaml

from gnuradio.vblast import _qa

# Runs a GUI's flowgraph with a tap on some outputs, until each has given so many items.
TAP = """
import json, runpy, sys, time
import numpy as np
from PyQt5 import Qt
from gnuradio import blocks

program, name, cases, wanted = sys.argv[1], sys.argv[2], *map(json.loads, sys.argv[3:])
application, module, results = Qt.QApplication([]), runpy.run_path(program), []
for settings in cases:
    graph, taps = module[name](), {}
    graph.pace.set_sample_rate(1e9)
    for key, value in settings.items():
        getattr(graph, "set_" + key)(value)
    for block, count in wanted.items():
        size = getattr(graph, block).output_signature().sizeof_stream_item(0)
        taps[block] = blocks.vector_sink_f(size // 4)
        graph.connect(getattr(graph, block), blocks.head(size, count), taps[block])
    module["snippets_main_after_init"](graph)
    graph.show()
    graph.start()
    while any(taps[block].nitems_read(0) < count for block, count in wanted.items()):
        application.processEvents()
        time.sleep(0.02)
    graph.stop()
    graph.wait()
    application.processEvents()
    bars = graph.top_scroll.horizontalScrollBar(), graph.top_scroll.verticalScrollBar()
    found = {b: np.reshape(taps[b].data(), (n, -1)).mean(0).tolist() for b, n in wanted.items()}
    results.append(found | {"hidden": sum(bar.maximum() for bar in bars)})
print(json.dumps(results))
"""


def example(name):
    return _qa.ROOT / "examples" / f"{name}.grc"


def tap(name, folder, cases, **wanted):
    """For each case, the mean item on each wanted block's output 0."""
    arguments = _qa.compile_grc(example(name), folder), name, json.dumps(cases), json.dumps(wanted)
    env = {**os.environ, "QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": str(folder)}
    done = _qa.run_program("python3", "-c", TAP, *arguments, env=env)
    return json.loads(done.stdout.splitlines()[-1])


def test_stock_blocks_around_the_equalizer(tmp_path):
    cases = [{"snr_db": 60}, {"snr_db": 15}, {"snr_db": 15, "method": "mmse"}]
    found = tap("stock_ofdm", tmp_path, cases, wrong=200 * 1920)
    clean, osic, mmse = (case["wrong"][0] for case in found)
    assert clean == 0
    assert osic == pytest.approx(0.013, rel=0.15)
    assert mmse == pytest.approx(0.036, rel=0.15)
    assert found[0]["hidden"] == 0


@pytest.fixture(scope="module")
def part_2(tmp_path_factory):
    """The classes of the flowgraph that records, and of the one that plays."""
    names = "stock_ofdm_record", "stock_ofdm_play"
    programs = [_qa.compile_grc(example(name), tmp_path_factory.mktemp(name)) for name in names]
    return [runpy.run_path(str(program))[program.stem] for program in programs]


def errors_by_frame(play, recording):
    graph = play(recording=str(recording))
    _qa.run_flowgraph(graph)
    return np.count_nonzero(np.reshape(graph.errors.data(), (-1, 1920)), axis=1)


def test_the_stock_recording_is_what_its_flowgraph_makes_and_plays_as_told(part_2, tmp_path):
    record, play = part_2
    _qa.run_flowgraph(record(recording=str(tmp_path / "stock_2x2.sigmf-meta")))
    folders = _qa.ROOT / "examples" / "recordings", tmp_path
    stored, made = (np.fromfile(folder / "stock_2x2.sigmf-data", "<c8") for folder in folders)
    np.testing.assert_allclose(made, stored, atol=1e-3)
    errors = errors_by_frame(play, tmp_path / "stock_2x2.sigmf-meta")
    tutorial = (_qa.ROOT / "docs" / "tutorial.md").read_text()
    n_frames, n_wrong = map(int, re.search(r"(\d+) frames, (\d+) of", tutorial).groups())
    assert len(errors) == n_frames
    assert errors.sum() == pytest.approx(n_wrong, abs=3)


@pytest.mark.parametrize("spacings", [-0.9, 0, 0.9])
def test_stock_blocks_find_bursts_at_any_start_and_offset(part_2, tmp_path, spacings):
    record, play = part_2
    graph = record(recording=str(tmp_path / "clean.npy"))
    graph.channel.set_snr_db(None)
    graph.channel.set_freq_offset(spacings / 64)
    _qa.run_flowgraph(graph)
    length, rng = 23 * 80, np.random.default_rng(0)
    frames = np.load(tmp_path / "clean.npy")[:, length - 1234 :][:, : 6 * length]
    bursts = np.split(np.tile(frames, 4), 24, axis=1)
    samples = np.hstack([np.pad(b, ((0, 0), (rng.integers(3000), 100))) for b in bursts])
    noise = rng.normal(scale=0.1, size=(*samples.shape, 2)) @ [1, 1j]  # 37 dB down
    np.save(tmp_path / "bursts.npy", (samples + noise).astype("F"))
    errors = errors_by_frame(play, tmp_path / "bursts.npy")
    assert len(errors) == 24
    assert errors.sum() < 1e-3 * 24 * 1920


def test_the_stages_play_a_recording(tmp_path):
    program = _qa.compile_grc(example("receiver_stages"), tmp_path)
    printed = _qa.run_program("python3", program, cwd=_qa.ROOT).stdout
    assert printed.count("(status . good)") == 3
    assert b"This recording".hex(" ") in printed


def test_the_dashboard_shows_it_all(tmp_path):
    cases = [{"snr_db": 40}, {"snr_db": 12}]
    good, bad = tap("dashboard", tmp_path, cases, gains=20, sinr=20, order=20, losses=20)
    assert good["hidden"] == 0
    assert good["losses"] == [0]
    assert bad["losses"][0] > 0.9
    carrier = 32 + 5
    assert -40 < good["gains"][carrier] < -8
    assert good["sinr"][carrier] > bad["sinr"][carrier] + 15 > 15
    assert 1 <= good["order"][carrier] <= 2


@pytest.mark.parametrize("name", ["stock_ofdm", "receiver_stages", "dashboard"])
def test_the_work_is_on_the_canvas(name):
    blocks = yaml.safe_load(example(name).read_text())["blocks"]
    assert "vblast_mimo_ofdm_equalizer" in [block["id"] for block in blocks]
    assert sum("comment" in block["parameters"] for block in blocks) >= 5


if __name__ == "__main__":
    _qa.main(__file__)
