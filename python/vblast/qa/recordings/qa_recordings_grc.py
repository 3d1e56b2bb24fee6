# SPDX-License-Identifier: GPL-3.0-or-later
"""Programs that GRC generates from the recording blocks."""

import json
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
from numpy.testing import assert_array_equal

from gnuradio.vblast import _qa
from gnuradio.vblast._qa.recordings import read, samples

X = samples()
ODD = 'l\'été "1" ${x} \\n'


def copier(folder, source, sink):
    """Compiles a flowgraph in which a Recording Source feeds a Recording Sink."""
    parts = {"source": ("vblast_recording_source", source), "sink": ("vblast_recording_sink", sink)}
    wires = [("source", port, "sink", port) for port in range(2)]
    return _qa.compile_grc(_qa.write_grc(folder / "copier.grc", parts, wires), folder)


def test_options_and_odd_names_reach_the_blocks(tmp_path):
    names = [str(tmp_path / f"{ODD}{n}.dat") for n in range(3)]
    for name, row in zip(names, X, strict=True):
        Path(name).write_bytes(b"head" + row.astype(">c8").tobytes())
    source = {"path": names[0], "more_paths": names[1:], "sample_type": "cf32_be", "n_antennas": 3}
    source |= {"antennas": "2, 0", "delays": "0, 1", "start": 5, "count": 50, "header_bytes": 4}
    source |= {"planar": True}
    output = tmp_path / f"{ODD}.sigmf-meta"
    sink = {"path": output, "description": ODD, "sample_rate": 1e6, "sample_type": "sc16"}
    _qa.run_program("python3", copier(tmp_path, source, sink))
    assert_array_equal(read(output), [X[2, 5:55], X[0, 4:54]])
    fields = json.loads(output.read_text())["global"]
    assert (fields["core:description"], fields["core:datatype"]) == (ODD, "ci16_le")


def test_ctrl_c_leaves_a_whole_recording(tmp_path):
    np.save(tmp_path / "x.npy", X[:2])
    source = {"path": tmp_path / "x.npy", "repeat": True}
    program = copier(tmp_path, source, {"path": tmp_path / "y.sigmf", "sample_rate": 0})
    with subprocess.Popen(["python3", program]) as process:
        try:
            while process.poll() is None and not list(tmp_path.glob(".*.part")):
                time.sleep(0.005)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 0
        finally:
            process.kill()
    assert_array_equal(read(tmp_path / "y.sigmf", count=400), np.tile(X[:2], 2))
    assert not list(tmp_path.glob(".*.part"))


if __name__ == "__main__":
    _qa.main(__file__)
