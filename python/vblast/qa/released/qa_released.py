# SPDX-License-Identifier: GPL-3.0-or-later
"""What was written against a release, or stored with it, still works."""

import json
import os
from pathlib import Path

import numpy as np
import pmt
import pytest

from gnuradio import gr, vblast
from gnuradio.vblast import _qa
from gnuradio.vblast._qa import link, release, wifi

HERE = Path(__file__).parent
RELEASES = "d1fc9cc", "d90b83e"
# Defaults that have changed since, on which no result depends.
NEW_DEFAULTS = {
    ("python", "gnuradio.vblast.mimo_ofdm_rx.__init__"): ("threads=1", "threads=None"),
    ("python", "gnuradio.vblast.wifi_rx.__init__"): ("threads=1", "threads=None"),
    ("grc", "vblast_mimo_ofdm_rx"): ("threads=1", "threads=0"),
    ("grc", "vblast_wifi_rx"): ("threads=1", "threads=0"),
}

MEASURED = {"start", "snr_db", "freq_offset", "sinr_db", "evm_db", "tx_evm_db", "clock_ppm"}
HEADER = {"length", "n_symbols", "constellation", "code_rate", "sequence", "last"}
METADATA = MEASURED | HEADER | {"status", "frames_good", "frames_bad"}


@pytest.fixture(scope="module")
def present():
    return release.interface()


@pytest.fixture(params=RELEASES)
def recorded(request):
    interface = json.loads((HERE / request.param / "interface.json").read_text())
    for (kind, name), (before, now) in NEW_DEFAULTS.items():
        if name in interface[kind]:
            interface[kind][name] = [now if had == before else had for had in interface[kind][name]]
    return interface


def recording(name):
    files = [np.load(path) for path in HERE.glob("*/transmissions.npz")]
    (stored,) = (file[name] for file in files if name in file)
    return (stored.astype("f4") / release.FULL_SCALE).view("F")


def named(path):
    return f"{path.parts[-3]}-{path.stem}"


def test_python_names_keep_their_arguments(present, recorded):
    for name, promised in recorded["python"].items():
        arguments = present["python"][name]
        positional = promised[: promised.index("*")] if "*" in promised else promised
        assert arguments[: len(positional)] == positional, name
        assert set(promised) <= set(arguments), name
        assert all("=" in added or "*" in added for added in set(arguments) - set(promised)), name


@pytest.mark.parametrize("kind", ["grc", "flags"])
def test_blocks_and_commands_keep_their_parameters(present, recorded, kind):
    lost = {name: set(had) - set(present[kind][name]) for name, had in recorded[kind].items()}
    assert not any(lost.values()), lost


def test_the_headers_stay(present, recorded):
    assert set(recorded["headers"]) <= set(present["headers"])


@pytest.mark.parametrize("source", sorted(HERE.glob("*/examples/*.cc")), ids=named)
def test_the_cpp_examples_still_compile(source):
    _qa.run_program("c++", "-std=c++17", "-fsyntax-only", "-I", _qa.ROOT / "include", source)


@pytest.mark.parametrize("name", release.TRANSMISSIONS)
def test_frames_on_the_air_are_the_same(name):
    sent = link.transmit(release.PACKETS, **release.TRANSMISSIONS[name])
    np.testing.assert_allclose(sent, recording(name), atol=1 / release.FULL_SCALE)


@pytest.mark.parametrize("receive", [link.receive, link.receive_by_stages])
@pytest.mark.parametrize("name", release.TRANSMISSIONS)
def test_recordings_decode(name, receive):
    wanted = "n_tx", "frame_format", "n_symbols"
    options = {key: value for key, value in release.TRANSMISSIONS[name].items() if key in wanted}
    heard = receive(recording(name), **options)
    room = 96 if "n_symbols" in options else 0
    assert heard.packets == [packet.ljust(room, b"\0") for packet in release.PACKETS]


@pytest.mark.parametrize("name", release.WIFI_TRANSMISSIONS)
def test_wifi_frames_on_the_air_are_the_same(name):
    np.testing.assert_allclose(
        release.transmit_wifi(name), recording(name), atol=1 / release.FULL_SCALE
    )


@pytest.mark.parametrize("name", release.WIFI_TRANSMISSIONS)
def test_wifi_recordings_decode(name):
    _, mode, count = release.WIFI_TRANSMISSIONS[name]
    samples = np.pad(recording(name), ((0, 0), (400, 400)))
    heard = wifi.receive(samples, bandwidth=mode.get("bandwidth", 20))
    assert heard.mpdus == [release.MPDU] * count


def assert_holds(found, promised, where):
    """A result may gain keys. Those that it had keep their kinds and shapes."""
    if isinstance(promised, dict):
        for key, value in promised.items():
            assert key in found, f"{where} has lost {key}"
            assert_holds(found[key], value, f"{where}: {key}")
    elif isinstance(promised, list):
        assert_holds(found[0], promised[0], where)
    else:
        assert found == promised, where


def test_results_keep_their_layout():
    promised = json.loads((HERE / "d90b83e/results.json").read_text())
    assert_holds(release.results(), promised, "results")


@pytest.mark.parametrize("receive", [link.receive, link.receive_by_stages])
def test_messages_keep_their_keys(receive):
    heard = receive(recording("default-2"), 2, ("pdus", "frames", "symbols", "channel"))
    assert set(heard.frames[0]) >= METADATA
    assert set(heard.pdus[0]) >= METADATA
    sizes = {"payload": 96, "channel": 2 * 2 * 64, "carrier_sinr": 2 * 48}
    sizes |= {"estimates": 9 * 2 * 48, "llr": 9 * 2 * 48 * 2}
    assert {key: len(heard.symbols[1][key]) for key in sizes} == sizes
    shape = {"n_rx": 2, "n_tx": 2, "fft_len": 64, "start": 807}
    assert {key: heard.channel[1][key] for key in shape} == shape
    np.testing.assert_array_equal(heard.channel[1]["payload"], heard.symbols[1]["channel"])


def test_stages_keep_their_tags():
    def tags_after(count, vlen):
        graph = gr.top_block()
        stages = link.receiver_stages(vblast.frame_format(), 2)[:count]
        link.feed(graph, recording("default-2"), stages[0])
        for port in range(2 if count > 1 else 0):
            graph.connect(*((stage, port) for stage in stages))
        return {
            str(t.key): pmt.to_python(t.value) for t in link.collect(graph, stages[-1], 2, vlen)[1]
        }

    for count, vlen in (1, 1), (2, 64):
        sync = tags_after(count, vlen)["mimo_sync"]
        assert set(sync) >= {"age", "start", "advance", "freq_offset", "dc"}
    tags = tags_after(3, 64)
    assert set(tags) >= {"mimo_chan_taps", "mimo_noise_var", "mimo_tx_evm_db", "mimo_constellation"}
    assert set(tags["mimo_frame"]) >= HEADER
    assert set(tags["mimo_frame_end"]) >= MEASURED | {"channel", "carrier_sinr"}


PRINTED = {
    "equalizer_demo": "Symbol error rate, osic: 0.01",
    "loopback": "Frames: 200 sent, 200 good",
    "play_recording": "Frames: 3 seen, 3 good",
    "rate_control": "Frames: 1000 sent",
    "receiver_stages": "63 61 70 74 75 72 65",  # "capture", in the packet that it prints
    "wifi_loopback": "MPDUs: 100 good, 0 bad",
    "wifi_recording_to_pcap": "MPDUs: 6 good, 0 bad",
}


@pytest.mark.parametrize("example", sorted(HERE.glob("*/examples/*.grc")), ids=named)
def test_example_flowgraphs_run(example, tmp_path):
    program = _qa.compile_grc(example, tmp_path)
    text = program.read_text()
    if "uhd." in text or "soapy." in text:
        compile(text, program, "exec")
    elif "Qt.QApplication" in text:
        command = "timeout", "--preserve-status", "--kill-after=20", "6", "python3", program
        offscreen = {**os.environ, "QT_QPA_PLATFORM": "offscreen"}
        assert "Traceback" not in _qa.run_program(*command, cwd=_qa.ROOT, env=offscreen).stderr
    else:
        assert PRINTED[example.stem] in _qa.run_program("python3", program, cwd=_qa.ROOT).stdout


if __name__ == "__main__":
    _qa.main(__file__)
