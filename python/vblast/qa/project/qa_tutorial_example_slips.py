# SPDX-License-Identifier: GPL-3.0-or-later
"""Slips made in the tutorial's own flowgraph show as docs/troubleshooting.md says."""

import runpy

import numpy as np
import pytest
import yaml

from gnuradio import blocks, gr
from gnuradio.grc.core.platform import Platform
from gnuradio.vblast import _qa

N_SYMBOLS = 20 * 1920  # more frames than the estimator watches
TABLE = (_qa.ROOT / "docs" / "troubleshooting.md").read_text()
WINDOW = "window.blackmanharris(64)"  # the FFT block's default, at this size


def change(*names, **values):
    def slip(graph):
        for block in graph["blocks"]:
            if block["name"] in names:
                block["parameters"].update({key: str(value) for key, value in values.items()})

    return slip


def leave_out(name):
    def slip(graph):
        (block,) = (block for block in graph["blocks"] if block["name"] == name)
        block["states"]["state"] = "bypassed"

    return slip


def take_the_links_stage(graph):
    (block,) = (block for block in graph["blocks"] if block["name"] == "estimator")
    block.update(id="vblast_mimo_channel_estimator", parameters={"n_rx": "2"})


def leave_out_the_import(graph):
    """In step 1. Any of our blocks brings the import along, once it is on the canvas."""
    for block in graph["blocks"]:
        if block["id"] == "import" or block["id"].startswith("vblast_"):
            block["states"]["state"] = "disabled"


@pytest.fixture(scope="module")
def platform():
    version = gr.major_version(), gr.api_version(), gr.minor_version()
    with pytest.MonkeyPatch.context() as patch:
        cache = _qa.grc_environment()["HOME"] + "/.cache/grc_gnuradio/cache_v2.json"
        patch.setattr("gnuradio.grc.core.Constants.CACHE_FILE", cache)
        platform = Platform(version=gr.version(), version_parts=version, prefs=gr.prefs())
        platform.build_library()
    return platform


def tutorial(platform, folder, slip):
    """The flowgraph after the slip, with no window and no pace, as GRC loads it."""
    graph = yaml.safe_load((_qa.ROOT / "examples" / "stock_ofdm.grc").read_text())
    graph["options"]["parameters"].update(generate_options="no_gui", run_options="run")
    for block in graph["blocks"]:
        if block["id"].startswith("variable_qtgui"):
            value = block["parameters"]["value"]
            block.update(
                id="variable", parameters={"value": value if value.isdigit() else repr(value)}
            )
        elif block["id"].startswith("qtgui"):
            kind = block["parameters"].get("type", "complex")
            block.update(id="blocks_null_sink", parameters={"type": kind})
    change("pace", samples_per_second=1e9)(graph)
    slip(graph)
    (folder / "slip.grc").write_text(yaml.safe_dump(graph))
    loaded = platform.make_flow_graph(str(folder / "slip.grc"))
    loaded.rewrite()
    loaded.validate()
    return loaded


@pytest.fixture
def build(platform, tmp_path):
    def build(slip):
        loaded = tutorial(platform, tmp_path, slip)
        assert loaded.is_valid(), loaded.get_error_messages()
        generator = platform.Generator(loaded, str(tmp_path))
        generator.write()
        return runpy.run_path(generator.file_path)["stock_ofdm"]()

    return build


def first_items(graph, block, sink, count=N_SYMBOLS):
    size = sink.input_signature().sizeof_stream_item(0)
    graph.connect(block, blocks.head(size, count), sink)
    _qa.run_until(graph, lambda: len(sink.data()) == count, timeout=20)
    return np.array(sink.data())


def both(stem, **values):
    return change(f"{stem}_0", f"{stem}_1", **values)


MISFIT, CARRIERS = "pilots do not match", "lies on the wrong carriers"
SPOKEN = {
    "tx_packet_len": (both("frames", packet_len=10 * 48), MISFIT),
    "copied_sync_words": (change("allocator_1", sync_words="sync_words[0]"), "than the noise"),
    "copied_pilots": (change("allocator_1", pilot_symbols="pilot_symbols[0]"), MISFIT),
    "no_sync_words": (both("allocator", sync_words="()"), MISFIT),
    "tx_forward": (both("ifft", forward=True), CARRIERS),
    "tx_window": (both("ifft", window=WINDOW), "weaker at both edges"),
    "tx_window_once": (change("ifft_1", window=WINDOW), "weaker at both edges"),
    "tx_shift": (both("ifft", shift=False), CARRIERS),
    "tx_prefix": (both("prefixer", cp_len=8), MISFIT),
    "prefixer_key": (both("prefixer", tagname="'frame_len'"), "Missing a required length tag"),
    "tx_level": (change("channel", tx_level=0.125), "the inputs have an RMS of"),
    "redraw_key": (change("channel", redraw_key="frame_len"), "the channel is never drawn again"),
    "offset_0": (both("cut", offset=0), "samples early"),
    "offset_0_once": (change("cut_1", offset=0), "samples early"),
    "keep_n": (both("cut", n=96), MISFIT),
    "keep_n_once": (change("cut_1", n=96), "the SNR is under"),
    "rx_reverse": (both("fft", forward=False), CARRIERS),
    "rx_window": (both("fft", window=WINDOW), MISFIT),
    "rx_window_once": (change("fft_1", window=WINDOW), "the pilots on input"),
    "rx_shift_once": (change("fft_1", shift=False), CARRIERS),
    "no_tags": (leave_out("frame_tags"), "no tag frame_len has come"),
    "default_key": (change("frame_tags", len_tag_key="'packet_len'"), "did come: packet_len"),
    "no_sync_counted": (change("frame_tags", packet_len=20), "only the first is in step"),
    "points_counted": (change("frame_tags", packet_len=20 * 48), "the first frame has only"),
    "links_stage": (take_the_links_stage, "no tag mimo_sync has come"),
    "estimator_pilots": (change("estimator", pilot_symbols="pilot_symbols[0]"), MISFIT),
    "serializer_key": (
        both("serializer", len_tag_key="'packet_len'"),
        "Missing a required length tag",
    ),
}


@pytest.mark.parametrize("name", SPOKEN)
def test_the_console_names_the_slip(build, capfd, name):
    slip, words = SPOKEN[name]
    _qa.run_until(build(slip), lambda: "\n" in _qa.printed_so_far(), timeout=20)
    assert words in "".join(capfd.readouterr())
    assert words in TABLE


@pytest.mark.parametrize("snr_db", [8, 25, 60])
def test_without_a_slip_nothing_is_logged(build, capfd, snr_db):
    graph = build(change("snr_db", value=snr_db))
    assert first_items(graph, graph.wrong, blocks.vector_sink_f()).mean() < 0.25
    assert "".join(capfd.readouterr()) == ""


@pytest.mark.parametrize(
    "slip",
    [
        both("serializer", occupied_carriers="[list(range(-24, 24))]"),
        change("merge", blocksize=2),
    ],
)
def test_points_in_the_wrong_order_are_three_quarters_wrong(build, slip):
    graph = build(slip)
    assert 0.35 < first_items(graph, graph.wrong, blocks.vector_sink_f()).mean() < 0.8


def test_decided_points_are_four_dots(build):
    graph = build(change("equalizer", output="symbols"))
    assert len(set(first_items(graph, graph.merge, blocks.vector_sink_c()))) == 4


@pytest.mark.parametrize(
    ("slip", "words"),
    [
        (change("estimator", sync_words="sync_words[0]"), "sync_words"),
        (change("frame_tags", vlen=1), "does not match sink IO size"),
        (leave_out_the_import, "'vblast' is not defined"),
    ],
)
def test_grc_refuses_the_slip(platform, tmp_path, slip, words):
    assert words in "".join(tutorial(platform, tmp_path, slip).get_error_messages())


if __name__ == "__main__":
    _qa.main(__file__)
