# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF keeps a radio's tags, and the source gives them back."""

import json

import pmt
import pytest

from gnuradio import blocks, gr, vblast
from gnuradio.vblast import _qa
from gnuradio.vblast._qa.recordings import played_tags, radio_tags, samples

X = samples(2, 20_000)
FIRST = {"rx_time": (100, 0.0), "rx_rate": 1e6, "rx_freq": 2.4e9}
OVERFLOW = {**FIRST, "rx_time": (100, 0.012345)}


def record(path, tags, **options):
    tb, sink = gr.top_block(), vblast.recording_sink(path, 2, **options)
    for antenna, row in enumerate(X):
        tb.connect(blocks.vector_source_c(row, False, 1, tags), (sink, antenna))
    _qa.run_flowgraph(tb, max_noutput_items=1000)
    assert sink.error is None
    return path


def test_an_overflow_begins_a_capture(tmp_path):
    on_time = {"rx_time": (100, 0.005)}
    tags = {0: FIRST, 5000: on_time, 9000: OVERFLOW, 10_000: {"rx_freq": 5e9}}
    meta = json.loads(record(tmp_path / "x.sigmf-meta", radio_tags(tags)).read_text())
    assert meta["global"]["core:sample_rate"] == 1e6
    keys = "sample_start", "global_index", "frequency", "datetime"
    assert [[capture[f"core:{key}"] for key in keys] for capture in meta["captures"]] == [
        [0, 0, 2.4e9, "1970-01-01T00:01:40.000000Z"],
        [9000, 12_345, 2.4e9, "1970-01-01T00:01:40.012345Z"],
        [10_000, 13_345, 5e9, "1970-01-01T00:01:40.013345Z"],
    ]


@pytest.mark.parametrize("name", ["x.sigmf-meta", "x.sigmf", "x.sigmf-collection"])
def test_the_tags_come_back(tmp_path, name):
    faster = {"rx_time": (1_700_000_000, 0.123456789012), "rx_rate": 2e6, "rx_freq": 1e9}
    tags = {0: FIRST, 9000: OVERFLOW, 15_000: faster}
    assert played_tags(record(tmp_path / name, radio_tags(tags)), antenna=1) == tags


def test_tags_follow_the_choice_of_samples(tmp_path):
    path = record(tmp_path / "x.sigmf", radio_tags({0: FIRST, 9000: OVERFLOW}))
    options = {"start": 1010, "delays": [10, 0], "count": 9000, "repeat": True}
    first = {**FIRST, "rx_time": (100, 0.001)}
    expected = {0: first, 8000: OVERFLOW, 9000: first, 17_000: OVERFLOW}
    assert played_tags(path, limit=18_000, **options) == expected


def test_arguments_stand_in_for_the_first_tags(tmp_path):
    tags = radio_tags({0: FIRST, 500: {"rx_freq": 1e9}})
    played = played_tags(record(tmp_path / "x.sigmf", tags, sample_rate=5e5, frequency=10e9))
    assert [(at["rx_rate"], at["rx_freq"]) for at in played.values()] == [(5e5, 10e9), (5e5, 1e9)]


def test_malformed_tags_are_ignored(tmp_path):
    values = [pmt.intern("soon"), pmt.PMT_NIL, pmt.from_double(float("nan")), pmt.make_tuple()]
    tags = [
        gr.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))
        for offset, value in enumerate(values)
        for key in FIRST
    ]
    assert played_tags(record(tmp_path / "x.sigmf", tags)) == {}


if __name__ == "__main__":
    _qa.main(__file__)
