# SPDX-License-Identifier: GPL-3.0-or-later
"""Each format reads back what was stored, and a bad file is refused in one line."""

import argparse
import io
import json
import os
import pickle
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_array_equal

from gnuradio import vblast
from gnuradio.vblast import _qa
from gnuradio.vblast._cli import _recording_options
from gnuradio.vblast._qa import recordings
from gnuradio.vblast._qa.recordings import metadata, read, refusal, write_mat73, write_sigmf

X = recordings.samples()
PARTS = np.ascontiguousarray(X.T).view(np.float32)
MAT_WRITERS = {
    "v6": scipy.io.savemat,
    "v7": lambda path, variables: scipy.io.savemat(path, variables, do_compression=True),
    "v7.3": write_mat73,
}


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("dtype", "stored", "full_scale"),
    [
        ("cf32", PARTS, None),
        ("cf32_be", PARTS.astype(">f4"), None),
        ("fc64", PARTS.astype("<f8"), None),
        ("cf64_be", PARTS.astype(">f8"), None),
        ("sc16", (PARTS * 32768).astype("<i2"), 1),
        ("sc16_be", (PARTS * 32768).astype(">i2"), 1),
        ("sc8", (PARTS * 128).astype("i1"), 1),
        ("cu8", (PARTS * 128 + 128).astype("u1"), 1),
    ],
)
def test_raw_types(dtype, stored, full_scale):
    stored.tofile("all.dat")
    with vblast.open_recording("all.dat", dtype=dtype, n_antennas=3) as recording:
        assert (recording.full_scale, recording.sample_rate) == (full_scale, None)
        assert recording.read().dtype == np.complex64
        assert_array_equal(recording.read(), X)
    names = [f"prise é {n}.{dtype.upper()}" for n in range(3)]
    for n, name in enumerate(names):
        stored[:, 2 * n : 2 * n + 2].tofile(name)
    assert_array_equal(read(names), X)
    assert recordings.record("out.dat", X, dtype=dtype).n_clipped == 0
    assert Path("out.dat").read_bytes() == stored.tobytes()


@pytest.mark.parametrize("dtype", ["<c8", ">c8", "<c16"])
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("axis", [0, 1])
def test_npy_layouts(dtype, order, axis):
    np.save("x.npy", np.array(X.T if axis else X, dtype, order=order))
    assert_array_equal(read("x.npy"), X)
    assert_array_equal(read("x.npy", start=7, count=20), X[:, 7:27])
    assert_array_equal(read("x.npy", antenna_axis=1 - axis), X.T)


def test_a_vector_is_one_antenna_and_nan_passes():
    np.save("x.npy", np.array([1, np.nan, complex(0, np.inf)]))
    assert_array_equal(read("x.npy"), [[1, np.nan, complex(0, np.inf)]])


@pytest.mark.parametrize("version", MAT_WRITERS)
def test_mat_versions(version):
    save = MAT_WRITERS[version]
    for stored in (X, X.T.astype(complex), X[:, None]):
        save("x.MAT", {"fs": 5e6, "gain": 1j, "rx": stored, "time": np.arange(200.0)})
        assert_array_equal(read("x.MAT", start=3), X[:, 3:])
    save("x.mat", {"a": X[0], "b": X[1], "square": X[:, :3], "t": PARTS})
    assert "several complex arrays, ['a', 'b', 'square']" in refusal("x.mat")
    assert_array_equal(read("x.mat", variable=["b", "a"]), X[[1, 0]])
    assert "give `antenna_axis`" in refusal("x.mat", variable="square")
    assert_array_equal(read("x.mat", variable="square", antenna_axis=0), X[:, :3])
    assert_array_equal(read("x.mat", variable="square", antenna_axis=1), X[:, :3].T)
    assert "real-valued" in refusal("x.mat", variable="t")
    assert "no numeric array 'c'" in refusal("x.mat", variable="c")
    save("x.mat", {"t": PARTS})
    assert "real-valued" in refusal("x.mat")


def test_mat_structs_and_integers():
    fields = {"note": "text", "none": [], "inner": {"iq": X}, "after": 2.0}
    scipy.io.savemat("x.mat", {"capture": fields}, do_compression=True)
    write_mat73("y.mat", {"capture/inner/iq": X * 32768, "#refs#/a": X}, part="i2")
    for path in ("x.mat", "y.mat"):
        assert_array_equal(read(path), X)
        assert_array_equal(read(path, variable="capture.inner.iq"), X)


def test_sparse_matrices_text_and_objects_are_not_samples():
    scipy.io.savemat("x.mat", {"weights": scipy.sparse.csc_matrix(X), "note": "text"})
    write_mat73("y.mat", {"weights/data": X[0], "note": np.uint16([65]), "when": np.uint32([1])})
    with h5py.File("y.mat", "r+") as file:
        file["weights"].attrs["MATLAB_sparse"] = len(X)
        file["note"].attrs["MATLAB_int_decode"] = 2
        file["when"].attrs["MATLAB_object_decode"] = 3
    for path in ("x.mat", "y.mat"):
        assert "has no numeric array" in refusal(path)


@pytest.mark.parametrize("version", ["6.1_SOL2", "6.5.1_GLNX86", "7.4_GLNX86"])
def test_files_that_matlab_wrote(version):
    path = Path(scipy.io.matlab.__file__).parent / f"tests/data/testcomplex_{version}.mat"
    if not path.exists():
        _qa.unavailable("SciPy was installed without its test data")
    assert_array_equal(read(path), scipy.io.loadmat(path)["testcomplex"].astype(np.complex64))


@pytest.mark.parametrize("name", ["qpsk_a", "qam16_b", "qam16_c"])
def test_renew_captures(name):
    path = _qa.outside_data(f"renew/{name}.mat")
    (expected,) = [value for key, value in scipy.io.loadmat(path).items() if key[0] != "_"]
    assert_array_equal(read(path), expected.astype(np.complex64))


def test_hdf5_cannot_point_elsewhere_or_claim_too_much():
    X.tofile("other")
    with h5py.File("x.mat", "w") as file:
        file.create_dataset("outside", X.shape, "c8", external=[("other", 0, X.nbytes)])
        file.create_dataset("vast", (2**40, 2), "c8", chunks=(8, 2))
    assert "other files" in refusal("x.mat", variable="outside")
    assert "larger than the file" in refusal("x.mat", variable="vast")


@pytest.mark.parametrize(
    "filters", [{"compression": 1}, {"compression": 3, "shuffle": True, "fletcher32": True}]
)
def test_hdf5_chunks_are_checked(filters):
    with h5py.File("x.mat", "w") as file:
        for name in ("whole", "short"):
            data = file.create_dataset(name, data=X.T, chunks=(64, 2), **filters)
        data.id.write_direct_chunk((64, 0), b"short", filter_mask=7)
        file.create_dataset("holed", X.T.shape, "c8", chunks=(64, 2), **filters)[:64] = X.T[:64]
    assert_array_equal(read("x.mat", variable="whole"), X)
    assert "chunks are missing" in refusal("x.mat", variable="holed")
    assert "wrong size" in refusal("x.mat", variable="short")


def test_antennas_range_and_delays():
    x = recordings.samples(3, 200_000)  # several internal reads
    np.save("x.npy", x)
    late, early = np.r_[np.zeros(5), x[2, :-5]], np.r_[x[0, 3:], np.zeros(3)]
    expected = np.array([late, early])
    assert_array_equal(read("x.npy", antennas=[2, 0], delays=[5, -3]), expected)
    with vblast.open_recording("x.npy", antennas=(2, 0), delays=(5, -3), start=2, count=90) as part:
        assert (part.n_antennas, part.n_samples) == (2, 90)
        assert_array_equal(part.read(1, 10), expected[:, 3:13])
        assert_array_equal(part.read(80, 50), expected[:, 82:92])
        assert part.read(95, 5).shape == (2, 0)
    with pytest.raises(ValueError, match="closed"):
        part.read(0, 1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"antennas": [3]}, "from 0 to 2"),
        ({"antennas": [1, 1]}, "repeats"),
        ({"delays": [1]}, "1 values for 3 antennas"),
        ({"delays": [0, 0.5, 0]}, "whole number"),
        ({"start": 200}, "from 0 to 199"),
        ({"count": 0}, "`count` is 0"),
        ({"n_antennas": 2}, "holds 3 antenna(s), not 2"),
        ({"dtype": "sc16"}, "holds cf32_le"),
        ({"dtype": "float"}, "use cf32"),
        ({"variable": "x"}, "only .mat"),
        ({"sample_rate": float("nan")}, "above 0"),
    ],
)
def test_bad_options(options, cause):
    np.save("x.npy", X)
    assert cause in refusal("x.npy", **options)


def npy_bytes(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("x.cf32", b"", "no samples"),
        ("x.dat", X.tobytes(), "give `dtype`"),
        ("x.cf32", npy_bytes(X), "rename it to .npy"),
        ("x.npy", npy_bytes(X)[:-8], "truncated"),
        ("x.npy", npy_bytes(X) * 2, "more follows"),
        ("x.npy", npy_bytes(X.real), "real-valued"),
        ("x.npy", npy_bytes(X.reshape(3, 2, -1)), "shape is (3, 2, 100)"),
        ("x.npy", npy_bytes(X.astype(object)), "holds 'object'"),
        ("x.npy", pickle.dumps(X), "not a .npy file"),
        ("x.mat", bytes(1000), "not a MATLAB file"),
        ("x.sigmf", bytes(range(256)) * 9, "not a SigMF archive"),
        ("x.sigmf-data", X.tobytes(), "'x.sigmf-meta' is missing"),
        ("x.sigmf-meta", b"[" * 100_000, "not valid JSON"),
        ("x.sigmf-meta", b'{"global": 1, "global": 2}', "two values"),
        ("x.sigmf-meta", b" " * (2**24 + 1), "limit of 16,777,216 bytes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files(name, content, cause):
    Path(name).write_bytes(content)
    message = refusal(name)
    assert message.startswith(name)
    assert cause in message


def test_missing_files_and_devices():
    assert "pipe or device" in refusal("/dev/zero", dtype="cf32")
    assert "no such file" in refusal("absent.npy")


def test_files_must_belong_together():
    a, b = write_sigmf(Path("a"), X[:1]), write_sigmf(Path("b"), X[1:, :150])
    assert "unequal lengths: 150 samples" in refusal([a, b])
    assert_array_equal(read([a, b], count=150), X[:, :150])
    assert_array_equal(read([a, b], antennas=[0]), X[:1])
    assert "given twice" in refusal([a, a])
    write_sigmf(Path("b"), X[1:], metadata(X[1:], sample_rate=1e6))
    assert "sampled at 1000000.0 Hz" in refusal([a, b])


def test_sigmf_goes_by_any_of_its_names():
    write_sigmf(Path("v1.2"), X)
    for paths in ("v1.2", "v1.2.sigmf-data", ["v1.2.sigmf-data", "v1.2.sigmf-meta"]):
        assert_array_equal(read(paths), X)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_sigmf_as_people_save_it(encoding):
    folder = Path("mes prises d'été")
    folder.mkdir()
    recordings.write_collection(folder, X)
    for path in list(folder.iterdir()):
        if path.suffix != ".sigmf-data":
            path.write_bytes(path.read_text("utf-8").replace("\n", "\r\n").encode(encoding))
        path.rename(path.with_suffix(path.suffix.upper()))
    assert_array_equal(read(folder / "all.SIGMF-COLLECTION"), X)


def test_sigmf_headers_and_trailers():
    document = metadata(X, dataset="x.bin", trailing_bytes=3, offset=1000, sha512=None)
    document["captures"] = [
        {"core:sample_start": 1000, "core:header_bytes": 4},
        {"core:sample_start": 1050, "core:header_bytes": 7},
    ]
    Path("x.sigmf-meta").write_text(json.dumps(document))
    Path("x.bin").write_bytes(
        b"head" + X.T[:50].tobytes() + b"between" + X.T[50:].tobytes() + b"end"
    )
    assert_array_equal(read("x.sigmf-meta"), X)
    assert_array_equal(read("x.sigmf-meta", start=60), X[:, 60:])


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"datatype": "rf32_le"}, "real-valued"),
        ({"datatype": None}, "core:datatype is missing"),
        ({"num_chanels": 3}, "did you mean core:num_channels?"),
        ({"num_channels": 10**9}, "from 1 to 1,024"),
        ({"sha512": "0" * 128}, "checksum"),
        ({"metadata_only": True}, "metadata_only"),
        ({"trailing_bytes": 10**6}, "truncated"),
        ({"dataset": "../outside.bin"}, "'outside.bin' is missing"),
        ({"extensions": [{"name": "packed", "optional": False}]}, "extension 'packed'"),
    ],
)
def test_bad_sigmf(fields, cause):
    Path("inner").mkdir()
    X.T.tofile("outside.bin")
    assert cause in refusal(write_sigmf(Path("inner/x"), X, metadata(X, **fields)))


def test_verification_can_be_skipped():
    document = {**metadata(X, sha512=None), "annotations": [{"core:sample_start": 190}]}
    assert "truncated: 100 samples" in refusal(write_sigmf(Path("x"), X[:, :100], document))
    assert_array_equal(read("x", verify=False), X[:, :100])
    collection = recordings.write_collection(Path(), X)
    write_sigmf(Path("rx9"), X[1:2])
    assert "not the collection's" in refusal(collection)
    assert_array_equal(read(collection, verify=False), X[[1, 1, 2]])


@pytest.mark.parametrize(("name", "mode"), [("x.sigmf", "w"), ("x.sigmf.gz", "w:gz")])
def test_archives(name, mode):
    Path("files").mkdir()
    recordings.write_collection(Path("files"), X)
    Path("files/._all.sigmf-collection").write_bytes(b"\0\5\26\7")
    path = recordings.write_tar(Path(name), Path("files").iterdir(), mode)
    assert_array_equal(read(path), X)
    for n, label in enumerate(("ch2", "ch9", "ch10")):
        write_sigmf(Path("files", label), X[n : n + 1])
    recordings.write_tar(path, sorted(Path("files").glob("ch*")), mode)
    assert_array_equal(read(path), X)
    assert sorted(os.listdir()) == ["files", name]
    os.truncate(path, path.stat().st_size // 3)
    assert "truncated" in refusal(path)


def test_command_line_options():
    reader, writer = argparse.ArgumentParser(), argparse.ArgumentParser()
    _recording_options.add_input_arguments(reader)
    _recording_options.add_output_arguments(writer)
    args = writer.parse_args(["--dtype", "sc16", "--per-antenna"])
    args.output, args.overwrite = "x.dat", False
    _qa.run_flowgraph(recordings.feed(_recording_options.make_sink(args, 3, "test"), X))
    files = ["x.00.dat", "x.01.dat", "x.02.dat"]
    with pytest.raises(ValueError, match="give --dtype"):
        _recording_options.open_input(reader.parse_args(files))
    words = ["--dtype=sc16", "--antennas=2,0", "--delays=-1,1", "--start=5", "--count=9"]
    with _recording_options.open_input(reader.parse_args(files + words)) as recording:
        assert_array_equal(recording.read(), [X[2, 6:15], X[0, 4:13]])


if __name__ == "__main__":
    _qa.main(__file__)
