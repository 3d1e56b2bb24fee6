# SPDX-License-Identifier: GPL-3.0-or-later
"""Captures as other programs write them open rightly, and no other file passes for samples."""

import bz2
import gzip
import io
import os
import pickle
import struct
import threading
import wave
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import soundfile
from numpy.testing import assert_array_equal

from gnuradio import blocks, gr, vblast
from gnuradio.vblast import _qa
from gnuradio.vblast._qa import recordings
from gnuradio.vblast._qa.recordings import read, refusal

X = recordings.samples(3, 200)
COLUMNS = np.ascontiguousarray(X.T).view(np.float32)  # I and Q of each antenna in turn
PAIRS = np.stack([X.real, X.imag], axis=-1)
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def cut(path, n_bytes):
    os.truncate(path, os.path.getsize(path) - n_bytes)


@pytest.mark.parametrize("container", ["WAV", "WAVEX", "RF64", "W64"])
@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "FLOAT"])
def test_wav(container, subtype):
    values = COLUMNS if subtype == "FLOAT" else (COLUMNS.astype(float) * 2**31).astype(np.int32)
    soundfile.write("x.dat", values, 2_000_000, subtype, format=container)
    with vblast.open_recording("x.dat", start=5) as recording:
        assert recording.sample_rate == 2e6
        assert_array_equal(recording.read(), X[:, 5:])


def test_wav_that_is_cut_or_mono():
    for name, channels in ("x.wav", 6), ("mono.wav", 1):
        with wave.open(name, "wb") as file:
            file.setparams((channels, 2, 48000, 0, "NONE", ""))
            file.writeframes((COLUMNS * 32768).astype("<i2").tobytes())
    assert "two for each antenna" in refusal("mono.wav")
    cut("x.wav", 13)
    with pytest.warns(UserWarning, match="truncated"):
        assert_array_equal(read("x.wav"), X[:, :-2])


@pytest.mark.parametrize("compression", [None, "gzip", "lzf"])
def test_hdf5(compression):
    counts = np.rec.fromarrays([X.real * 32768, X.imag * 32768], [("r", "i2"), ("i", "i2")])
    with h5py.File("x.h5", "w") as file:
        for name, data in {"rx/iq": X, "counts": counts, "pairs": PAIRS, "sq": X[:, :3]}.items():
            file.create_dataset(name, data=data, compression=compression)
        file["rx"].attrs["sample_rate"] = 5e6
    for name in "/rx/iq", "rx.iq", "counts", "pairs":
        assert_array_equal(read("x.h5", variable=name, start=7), X[:, 7:])
    assert_array_equal(read("x.h5", variable="sq", antenna_axis=0), X[:, :3])
    with vblast.open_recording("x.h5", variable="rx/iq") as recording:
        assert recording.sample_rate == 5e6


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(
    ("array", "options", "expected"),
    [
        (PAIRS, {}, X),
        (PAIRS.transpose(1, 0, 2), {}, X),
        (PAIRS.transpose(2, 0, 1), {}, X),
        (PAIRS[:2], {}, X[:2]),
        (PAIRS[0], {}, X[:1]),
        (PAIRS[0].T, {}, X[:1]),
        ((PAIRS * 32768).astype("i2"), {}, X),
        ((PAIRS * 128).astype("i8"), {}, X * 128),
        (COLUMNS, {"n_antennas": 3}, X),
        (COLUMNS.T, {"n_antennas": 3}, X),
    ],
)
def test_real_i_and_q(order, array, options, expected):
    np.save("x.npy", np.array(array, order=order))
    scipy.io.savemat("x.mat", {"fs": 1e6, "rx": array})
    recordings.write_mat73("y.mat", {"rx": array})
    for name in "x.npy", "x.mat", "y.mat":
        with vblast.open_recording(name, start=3, **options) as recording:
            for _ in range(2):
                assert_array_equal(recording.read(), expected[:, 3:])


def test_i_and_q_in_two_variables():
    scipy.io.savemat("x.mat", {"I": X.real, "Q": X.imag, "t": np.arange(200.0)})
    assert_array_equal(read("x.mat"), X)
    assert_array_equal(read("x.mat", variable="Q+I"), 1j * X.conj())
    assert "one shape" in refusal("x.mat", variable="I+t")


@pytest.mark.parametrize("detached", [False, True])
@pytest.mark.parametrize("n_antennas", [1, 3])
def test_file_meta_sink(detached, n_antennas):
    x = X[:n_antennas]
    sink = blocks.file_meta_sink(
        8 * n_antennas, "x.cfile", 2e6, 1, blocks.GR_FILE_FLOAT, True, 64, detached_header=detached
    )
    tags = recordings.radio_tags({0: {"rx_freq": 9e8}, 150: {"rx_time": (7, 0.25)}})
    tb = gr.top_block()
    tb.connect(blocks.vector_source_c(x.T.ravel(), False, n_antennas, tags), sink)
    _qa.run_flowgraph(tb)
    sink.close()
    assert_array_equal(read(sorted(Path().iterdir())), x)
    assert recordings.played_tags("x.cfile") == {
        0: {"rx_time": (0, 0.0), "rx_rate": 2e6, "rx_freq": 9e8},
        150: {"rx_time": (7, 0.25), "rx_rate": 2e6, "rx_freq": 9e8},
    }
    cut("x.cfile", 3)
    with pytest.warns(UserWarning, match="truncated"):
        assert_array_equal(read("x.cfile"), x[:, :-1])


@pytest.mark.parametrize(
    ("extension", "stored"),
    [
        ("sc16q11", (COLUMNS * 2048).astype("<i2")),
        ("c16", (COLUMNS * 32768).astype("<i2")),
        ("complex16s", (COLUMNS * 128).astype("i1")),
        ("complex16u", (COLUMNS * 128 + 128).astype("u1")),
    ],
)
def test_other_programs_extensions(extension, stored):
    recordings.record(f"x.{extension}", X)
    assert Path(f"x.{extension}").read_bytes() == stored.tobytes()
    assert_array_equal(read(f"x.{extension}", n_antennas=3), X)


@pytest.mark.parametrize("extension", ["csv", "WAV", "sdriq", "tdms", "bz2", "s16", "cs12", "f64"])
def test_an_extension_that_cannot_be_honoured_is_refused(extension):
    with pytest.raises(ValueError, match=r"cannot write|names a sample type"):
        vblast.recording_sink(f"x.{extension}", 1)


def table(values, delimiter=", ", heading="", point="."):
    rows = (delimiter.join(f"{value:.9g}".replace(".", point) for value in row) for row in values)
    return heading + "\n".join(rows) + "\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize(
    "text",
    [
        table(COLUMNS * 2048),
        table(COLUMNS, " ", "# from savetxt\n"),
        table(COLUMNS, ";", "Prise d'été\n\nI0;Q0;I1;Q1;I2;Q2\n", ",").replace("\n", "\r\n"),
        table(np.c_[np.arange(200), X.T.imag, X.T.real], "\t", "time\tQ0\tQ1\tQ2\tI0\tI1\tI2\n"),
        table(X.T, ",").replace("j", "i"),
        table(COLUMNS[:, ::-1], ",", "Q2,I2,Q1,I1,Q0,I0\n").replace("\n", ",note\n"),
    ],
    ids=["bladeRF", "spaces", "spreadsheet", "named", "complex", "reversed"],
)
def test_text(text, encoding):
    Path("x.dat").write_bytes(text.encode(encoding))
    assert_array_equal(read("x.dat"), X)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1, 2\n3, x\n5, 6\n", "line 2 of this text is '3, x'"),
        ("1, x\n3, 4\n5, 6\n", "line 1 is '1, x'"),
        ("1, 2\n3\n5, 6\n", "line 2"),
        ("magnitude,phase\n1,2\n3,4\n", "head the columns I and Q"),
        ("1, 2, 3\n" * 9, "3 column(s)"),
        ("Dear reader,\nthese are no samples.\n", "it is text"),
        ("1," * 10**5, "too long"),
        ("1,2\n#DIV/0!,4\n5,6\n", "line 2"),
        ("12;-7\n-2.048;5\n4;8\n", "2.048 in this text may be thousands"),
    ],
    ids=range(9),
)
def test_bad_text(text, cause):
    Path("x.dat").write_text(text)
    assert cause in refusal("x.dat", dtype="sc16")


def test_planar_files_and_headers():
    Path("x.cf32").write_bytes(b"RIFF and so on" + X.tobytes())
    options = {"n_antennas": 3, "planar": True, "header_bytes": 14}
    assert_array_equal(read("x.cf32", start=9, **options), X[:, 9:])
    cut("x.cf32", 8)
    assert "equal runs" in refusal("x.cf32", **options)


def test_a_capture_that_ends_in_mid_sample():
    X.T.tofile("x.cf32")
    recordings.write_sigmf(Path("x"), X, recordings.metadata(X, sha512=None))
    for name in "x.cf32", "x.sigmf-data":
        cut(name, 3)
        with pytest.warns(UserWarning, match="last 21 byte"):
            assert_array_equal(read(name, n_antennas=3), X[:, :-1])


SDRANGEL = struct.pack("<IQQII", 48000, 10**9, 0, 16, 0)


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(X.tobytes()),
        bz2.compress(X.tobytes()),
        pickle.dumps(X),
        SDRANGEL + struct.pack("<I", zlib.crc32(SDRANGEL)) + X.tobytes(),
        b"TDSm" + X.tobytes(),
        b"\xd4\xc3\xb2\xa1" + X.tobytes(),
        b'{"global": {"core:datatype": "cf32_le"}}',
        table(COLUMNS).encode("utf-16"),
    ],
    ids=range(8),
)
def test_containers_and_text_are_not_samples(content):
    Path("x.sc8").write_bytes(content)
    assert "not raw samples" in refusal("x.sc8")


@pytest.mark.parametrize(("dtype", "part"), [("sc16", "<i2"), ("sc8", "i1"), ("cu8", "u1")])
@pytest.mark.parametrize("level", [0, 3, 70, 126])
def test_quiet_samples_are_not_text(dtype, part, level):
    np.random.default_rng(1).integers(level - 1, level + 2, 6000).astype(part).tofile("x.dat")
    assert read("x.dat", dtype=dtype).shape == (1, 3000)


def write_in_turn(names, pieces):
    def write():
        pipes = [os.open(name, os.O_WRONLY) for name in names]
        try:
            for piece in pieces:
                for pipe, data in zip(pipes, piece, strict=True):
                    os.write(pipe, bytes(data))
        except BrokenPipeError:
            pass
        for pipe in pipes:
            os.close(pipe)

    for name in names:
        os.mkfifo(name)
    threading.Thread(target=write, daemon=True).start()
    return names


@pytest.mark.timeout(60)
def test_pipes():
    assert_array_equal(
        read(write_in_turn(["a.cf32", "b.cf32", "c.cf32"], [X] * 99)), np.tile(X, 99)
    )
    endless = iter(lambda: [X.T.tobytes()], None)
    options = {"dtype": "cf32", "n_antennas": 3, "start": 50, "count": 100}
    assert_array_equal(read(write_in_turn(["endless"], endless), **options), X[:, 50:150])
    np.save(saved := io.BytesIO(), X)
    assert_array_equal(read(write_in_turn(["saved"], [[saved.getvalue()]])), X)


def test_a_compressed_archive_is_inflated_once(monkeypatch):
    x = recordings.samples(32, 20_000)
    Path("files").mkdir()
    recordings.write_collection(Path("files"), x)
    recordings.write_tar(Path("x.sigmf.gz"), Path("files").iterdir(), "w:gz")
    opened = []
    monkeypatch.setattr(gzip.GzipFile, "seek", lambda *_: pytest.fail("a seek inflates again"))
    start = gzip.GzipFile.__init__
    monkeypatch.setattr(gzip.GzipFile, "__init__", lambda *a, **k: opened.append(start(*a, **k)))
    assert_array_equal(read("x.sigmf.gz"), x)
    assert len(opened) == 1


if __name__ == "__main__":
    _qa.main(__file__)
