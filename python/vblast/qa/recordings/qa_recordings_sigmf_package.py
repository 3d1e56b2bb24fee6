# SPDX-License-Identifier: GPL-3.0-or-later
"""The sigmf package validates and reads what we write, and we read what it writes."""

import numpy as np
from numpy.testing import assert_array_equal

from gnuradio.vblast import _qa
from gnuradio.vblast._qa import pypi
from gnuradio.vblast._qa.recordings import read, record, samples

X = samples()
TYPES = {
    "cf32_le": "<f4",
    "cf64_be": ">f8",
    "ci16_le": "<i2",
    "ci16_be": ">i2",
    "ci8": "i1",
    "cu8": "u1",
}

READER = """
import sys, numpy, sigmf
for name in sys.argv[1:]:
    found = sigmf.fromfile(name)  # which compares the checksums
    parts = [found]
    if isinstance(found, sigmf.SigMFCollection):
        parts = [found.get_SigMFFile(stream) for stream in found.get_stream_names()]
    for part in parts:
        part.validate()
        assert part.get_global_field("core:sample_rate") == 5e6
        assert part.get_global_field("core:description") == 'été "1"'
        assert part.get_captures()[0]["core:frequency"] == 2.4e9
    numpy.save(name + ".npy", numpy.column_stack([part.read_samples() for part in parts]).T)
"""

WRITER = f"""
import numpy, sigmf
x = numpy.load("x.npy")

def write(name, rows, datatype="cf32_le", part="<f4"):
    values = rows.T.copy().view("f4")
    if part[-2] != "f":
        values = (values + (part[-2] == "u")) * 2 ** (8 * int(part[-1]) - 1)
    values.astype(part).tofile(name + ".sigmf-data")
    fields = {{"core:datatype": datatype, "core:num_channels": len(rows), "core:sample_rate": 1e6}}
    meta = sigmf.SigMFFile(data_file=name + ".sigmf-data", global_info=fields)
    meta.add_capture(0, {{"core:frequency": 1e9}})
    meta.add_annotation(10, 190)
    meta.tofile(name)
    return meta

for datatype, part in {TYPES}.items():
    write(datatype, x, datatype, part)
for extension in ("", ".gz", ".xz", ".zip"):
    sigmf.fromfile("cf32_le").archive("packed.sigmf" + extension)
for n in range(len(x)):
    write(f"rx{{n}}", x[n : n + 1])
sigmf.SigMFCollection([f"rx{{n}}.sigmf-meta" for n in range(len(x))]).tofile("all")
"""


def test_it_reads_ours(tmp_path):
    outputs = {f"{dtype}.sigmf-meta": dtype for dtype in TYPES}
    outputs |= {"packed.sigmf": "cf32", "all.sigmf-collection": "sc16"}
    notes = {"sample_rate": 5e6, "frequency": 2.4e9, "description": 'été "1"'}
    for name, dtype in outputs.items():
        record(tmp_path / name, X, dtype=dtype, **notes)
    _qa.run_program(pypi.python(), "-c", READER, *outputs, cwd=tmp_path)
    for name in outputs:
        assert_array_equal(np.load(tmp_path / f"{name}.npy"), X, name)


def test_we_read_its(tmp_path):
    np.save(tmp_path / "x.npy", X)
    _qa.run_program(pypi.python(), "-c", WRITER, cwd=tmp_path)
    archives = [f"packed.sigmf{extension}" for extension in ("", ".gz", ".xz", ".zip")]
    for name in [*TYPES, *archives, "all.sigmf-collection"]:
        assert_array_equal(read(tmp_path / name), X, name)
        shifted = read(tmp_path / name, delays=[-2, 0, 1], start=1, count=9)
        assert_array_equal(shifted, [X[0, 3:12], X[1, 1:10], X[2, :9]], name)


if __name__ == "__main__":
    _qa.main(__file__)
