# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings for tests, written without the code under test."""

import hashlib
import json
import tarfile

import h5py
import numpy as np
import pmt
import pytest

from gnuradio import blocks, gr, vblast
from gnuradio.vblast import _qa


def samples(n_antennas=3, n_samples=200):
    """[antenna, sample], in steps of 1/128, which every sample type holds exactly."""
    levels = np.random.default_rng(5).integers(-128, 128, (n_antennas, 2 * n_samples))
    return (levels / 128).astype(np.float32).view(np.complex64)


def read(paths, **options):
    with vblast.open_recording(paths, **options) as recording:
        return recording.read()


def refusal(paths, **options):
    """The one line with which a recording is refused."""
    with pytest.raises((ValueError, OSError)) as caught:
        read(paths, **options)
    assert "\n" not in str(caught.value)
    return str(caught.value)


def metadata(x, **fields):
    core = {
        "datatype": "cf32_le",
        "version": "1.2.0",
        "num_channels": len(x),
        "sample_rate": 5e6,
        "description": "Café",
        "sha512": hashlib.sha512(x.T.tobytes()).hexdigest(),
        **fields,
    }
    return {
        "global": {f"core:{key}": value for key, value in core.items() if value is not None},
        "captures": [{"core:sample_start": 0}],
        "annotations": [],
    }


def write_sigmf(base, x, document=None):
    base.with_name(base.name + ".sigmf-data").write_bytes(x.T.tobytes())
    path = base.with_name(base.name + ".sigmf-meta")
    path.write_text(json.dumps(document or metadata(x), indent=1, ensure_ascii=False), "utf-8")
    return path


def write_collection(folder, x):
    """One recording per antenna, named so that their alphabetical order is wrong."""
    metas = [write_sigmf(folder / f"rx{9 - n}", row[None]) for n, row in enumerate(x)]
    streams = [{"name": m.stem, "hash": hashlib.sha512(m.read_bytes()).hexdigest()} for m in metas]
    path = folder / "all.sigmf-collection"
    path.write_text(json.dumps({"collection": {"core:version": "1.2.0", "core:streams": streams}}))
    return path


def write_tar(path, files, mode="w"):
    with tarfile.open(path, mode) as tar:
        for file in files:
            tar.add(file, f"inner/{file.name}")
    return path


def write_mat73(path, variables, part="f8", compression="gzip"):
    """As MATLAB lays it out: a 512-byte preamble, reversed axes, fields real and imag."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            stored = np.atleast_2d(value).T
            if np.iscomplexobj(stored):
                stored = np.rec.fromarrays(
                    [stored.real, stored.imag], [("real", part), ("imag", part)]
                )
            file.create_dataset(name, data=stored, compression=compression, track_times=False)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    return path


def feed(sink, x, repeat=False):
    """A flowgraph that sends `x` to a sink."""
    tb = gr.top_block()
    for antenna, row in enumerate(x):
        tb.connect(blocks.vector_source_c(row, repeat), (sink, antenna))
    return tb


def record(path, x, **options):
    sink = vblast.recording_sink(path, len(x), **options)
    _qa.run_flowgraph(feed(sink, x))
    return sink


def radio_tags(values):
    """From {offset: {key: value}}, with a time as (seconds, fraction), as UHD makes them."""

    def to_pmt(value):
        if isinstance(value, tuple):
            return pmt.make_tuple(pmt.from_uint64(value[0]), pmt.from_double(value[1]))
        return pmt.from_double(value)

    return [
        gr.python_to_tag((offset, pmt.intern(key), to_pmt(value), pmt.PMT_F))
        for offset, here in values.items()
        for key, value in here.items()
    ]


def played_tags(path, antenna=0, limit=10**9, **options):
    """What the source puts on one output, in the form that `radio_tags` takes."""
    tb, source = gr.top_block(), vblast.recording_source(path, **options)
    sinks = [blocks.vector_sink_c() for _ in range(source.recording.n_antennas)]
    for port, sink in enumerate(sinks):
        tb.connect((source, port), blocks.head(8, limit), sink)
    _qa.run_flowgraph(tb)
    found = {}
    for tag in sinks[antenna].tags():
        found.setdefault(tag.offset, {})[str(tag.key)] = pmt.to_python(tag.value)
    return found
