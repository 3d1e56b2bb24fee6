# SPDX-License-Identifier: GPL-3.0-or-later
"""The readers give the right samples or refuse, and their cost grows as the file does."""

import collections
import contextlib
import io
import struct
import tracemalloc
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_array_equal

from gnuradio import vblast
from gnuradio.vblast import _qa
from gnuradio.vblast._qa import recordings
from gnuradio.vblast._qa.recordings import read, refusal
from gnuradio.vblast._recordings import hdf5_chunks

ONE, TWO = [0.5 + 0.25j], [0.5 + 0.25j, -1.5 + 2j]
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("above", "rows", "sample"),
    [
        ("I0,I1,Q0,Q1,note", "0.5,-1.5,0.25,2,", TWO),
        ("index,time,I,Q,marker", "7,0.1,0.5,0.25,\n7,0.1,0.5,0.25,start", ONE),
        ("index;time;I;Q;;", "7;0,1;0,5;0,25;;", ONE),
        ("index\ttime\tI\tQ\tmarker", "7\t0.1\t0.5\t0.25\t", ONE),
        ("time,I,Q,level\n# from the roof", "0.1,0.5,0.25,3", ONE),
        ("time,I,Q,level\n(s),V,V,[dB]\n---,---,---,---", "0.1,0.5,0.25,3", ONE),
        ("# time I Q level", "0.1,0.5,0.25,3", ONE),
        ("# columns: time I Q level\n# made today", "0.1 0.5 0.25 3", ONE),
        ("Time (s)  I (V)  Q (V)  Level (dB m)", "0.1 0.5 0.25 3", ONE),
        ("Time in s,Q in V,I in V,Level in dB", "0.1,0.25,0.5,3", ONE),
        ("A_I,B_I,B_Q,A_Q", "0.5,-1.5,2,0.25", TWO),
        ("ImagA,RealA,ImagB,RealB", "0.25,0.5,2,-1.5", TWO),
        ("In-phase,Quadrature", "0.5,0.25", ONE),
        ('"Time, s","I","Q","Note"', '"0,1","0,5","0,25","far, faint"', ONE),
        ("", '"0,5","0,25"', ONE),
        ("", '"0.5,0.25"', ONE),
        ("I and Q samples today", "0.5 0.25 -1.5 2", TWO),
        ("Recording of I, Q at the lake", "0.5,0.25,-1.5,2", TWO),
        ("# I0 Q0 ...\n# gain I=3, Q=4, x=1, y=2", "0.5,0.25,-1.5,2", TWO),
        ("Two antennas,,,", "0.5,0.25,-1.5,2", TWO),
        ("# a comment\n" * 300, "0.5,0.25", ONE),
        ("time,rx0,rx1,note", "0.1,0.5 + 0.25i,-1.5 + 2i,", TWO),
        ("", "0.5+0.25j -1.5+2j", TWO),
        ("", "0.5+0.25j,0", [*ONE, 0]),
    ],
    ids=range(24),
)
def test_headings_choose_the_columns(above, rows, sample):
    Path("x.csv").write_text(f"{above}\n" + f"{rows}\n" * 4)
    n_rows = 4 * len(rows.splitlines())
    assert_array_equal(read("x.csv"), np.transpose([sample] * n_rows))


@pytest.mark.parametrize(
    ("above", "rows", "cause"),
    [
        ("I,Q", "0,5,0,25", "line 1 heads 2 columns, but line 2 has 4"),
        ('"t" "I" "Q"', '"1" 0.1 0.5 0.25', "heads 3 columns"),
        ("time,I,Q,level,note", "0.1,0.5,0.25,3", "heads 5 columns"),
        ("# time,I,Q", "0.1,0.5,0.25,3", "heads 3 columns"),
        ("time,I,Q,note", "0.1,0.5,0.25,\n0.5,0.25,3", "line 3"),
        ("I,Q\nNA,NA", "0.5,0.25", "line 2"),
        ("I,Q\n0.5", "0.5,0.25", "line 2"),
        ("a,b,c,d,note", "1,2,3,4,", "head the columns I and Q"),
        ("magnitude,phase\n# in volts", "1,2", "head the columns I and Q"),
        ("# time amplitude", "1 2", "head the columns I and Q"),
        ("1,x\n# then", "1,2", "line 1 is '1,x'"),
        ("1,2\n####,4", "1,2", "line 2"),
        ("", "0.1,0.5+0.25j", "column 1 of this text is real"),
        ("", '"1,500",7', "1,500 in this text may be thousands"),
    ],
    ids=range(14),
)
def test_columns_in_doubt_are_refused(above, rows, cause):
    Path("x.csv").write_text(f"{above}\n" + f"{rows}\n" * 4)
    assert cause in refusal("x.csv")


@pytest.mark.parametrize("note", ['"far,\n\nand faint"', '"a stray quote', '5"'])
@pytest.mark.parametrize("day", ["1", "Monday"])
def test_a_note_in_quotes_takes_no_row_with_it(day, note):
    Path("x.csv").write_text("day,I,Q,note\n" + f"{day},0.5,0.25,{note}\n" * 4)
    assert_array_equal(read("x.csv"), [ONE * 4])


def test_a_dump_in_hex_is_not_raw_samples():
    Path("x.dat").write_text(np.random.default_rng(0).bytes(4000).hex())
    assert "not raw samples" in refusal("x.dat", dtype="sc16")


def capped(program):
    """What it prints, given 3 GB of address space and 30 s of processor time."""
    shell = 'ulimit -v 3000000; ulimit -t 30; exec python3 -c "$1"'
    return _qa.run_program("sh", "-c", shell, "sh", program).stdout


def test_long_runs_in_text_take_no_long_time():
    """A pattern that backtracks over any of these runs takes 10¹⁰ steps or more."""
    frames = {
        "{}x;1\n": ["0", "0 ", "1.", "1e", "(", " (", "i", "A", '"', ',"a', "a:"],
        "1+2j,3{}x\n": ["0", " ", "-"],
        "1+2j,3j\n1+2j,{}3j x\n": ["0", " ", "1,", "i"],
        "I,Q\n{}x\n": ["0", "(", "-", " "],
        "#{}\n1 2 3\n": ["#", "A", " (", "I,Q,"],
    }
    texts = [form.format(run * (100_000 // len(run))) for form in frames for run in frames[form]]
    for n, text in enumerate(texts):
        Path(f"{n}.csv").write_text(text)
    program = """
import glob
from gnuradio import vblast
for name in glob.glob("*.csv"):
    try:
        vblast.open_recording(name)
    except ValueError:
        print("refused")
"""
    printed = capped(program)
    assert printed.count("refused") == len(texts)


def outcome(name, content):
    """The samples, or None if the file is refused in one line or read with a warning."""
    Path(name).write_bytes(content)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            samples, message = read(name), name
        except ValueError as error:
            samples, message = None, str(error)
    assert message.startswith(name)
    assert message.isprintable()
    return None if caught else samples


def test_a_damaged_character_spoils_at_most_its_own_row():
    rng, x = np.random.default_rng(0), recordings.samples(2, 8)
    rows = [f"{n},{b.real},{a.real},{b.imag},{a.imag},\n" for n, (a, b) in enumerate(x.T)]
    heading, n_read = "index,I1,I0,Q1,Q0,note\n", 0
    for delimiter in ",;\t" * 130:
        text = list("".join(rows).replace(",", delimiter))
        text[rng.integers(len(text))] = rng.choice([*',;\t|". e-+ij(x\n\0µ', "", "9"])
        found = outcome("x.csv", (heading.replace(",", delimiter) + "".join(text)).encode())
        if found is not None:
            assert found.shape == x.shape
            assert np.count_nonzero((found != x).any(axis=0)) <= 1
            n_read += 1
    assert 50 < n_read < 340


def test_random_text_is_read_or_refused():
    rng = np.random.default_rng(1)
    words = ["1", "-2.5", "3j", "1e999", "nan", "I", "Q", "time", "V", "٣", "²", *'#%"(): ;\t|']
    words += ["1,2\n", ",", "\n"] * 6
    texts = ("".join(rng.choice(words, rng.integers(1, 12))) + "\n1,2\n" for _ in range(400))
    assert {outcome("x.csv", text.encode()) is None for text in texts} == {False, True}


@pytest.mark.parametrize("compressed", [False, True])
def test_mutated_and_random_mat_files(compressed):
    """Whole words are changed, since sizes, shapes and types are words."""
    rng, x, file = np.random.default_rng(2), recordings.samples(2, 6), io.BytesIO()
    variables = {
        "note": "roof",
        "s": {"cell": np.array([1, "a"], object), "in": {"rx": x}},
        "fs": np.int16(5),
    }
    scipy.io.savemat(file, variables, do_compression=compressed)
    whole = np.frombuffer(file.getvalue() + bytes(-file.tell() % 4), "<u4")
    assert_array_equal(outcome("x.mat", file.getvalue()), x)
    outcomes = set()
    tracemalloc.start()
    for trial in range(200):
        words, at = whole.copy(), rng.integers(32, len(whole))
        words[at] = rng.choice([0, 1, 2, 14, 15, 0x40005, 2**31 - 1, 2**31, 2**32 - 1])
        if trial % 4 == 0:
            words[at:] = rng.integers(0, 20, len(words) - at)
        found = outcome("x.mat", words.tobytes()[: file.tell()])
        outcomes.add(found is None)
        if found is not None and compressed:
            assert_array_equal(found, x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert outcomes == {False, True}
    assert peak < 20e6


X = recordings.samples(3, 200)
PAIRS = np.stack([X.real, X.imag], axis=-1)
COUNTS = np.rec.fromarrays([X.real * 32768, X.imag * 32768], [("r", ">i2"), ("i", ">i2")])


@pytest.mark.parametrize(
    ("array", "chunks"),
    [(X, (1, 200)), (X, (2, 70)), (X.T, (64, 2)), (COUNTS, (1, 90)), (PAIRS, (2, 150, 1))],
)
@pytest.mark.parametrize("compression", [None, "gzip"])
def test_hdf5_chunks_beyond_the_cache_are_read_once(monkeypatch, array, chunks, compression):
    with h5py.File("x.h5", "w") as file:
        file.create_dataset("x", data=array, chunks=chunks, compression=compression)
    reads, original = collections.Counter(), h5py.Dataset.__getitem__

    def counted(dataset, where):
        values = original(dataset, where)
        reads.update(calls=1, values=values.size)
        return values

    monkeypatch.setattr(hdf5_chunks, "_CACHED_BYTES", 100)
    monkeypatch.setattr(h5py.Dataset, "__getitem__", counted)
    with vblast.open_recording("x.h5") as recording:
        for start in [190, *range(0, 200, 13), 5]:
            assert_array_equal(recording.read(start, 80), X[:, start : start + 80])
    n_chunks = np.prod(np.ceil(np.divide(array.shape, chunks)))
    assert reads == {"calls": n_chunks, "values": array.size}


def test_hdf5_in_large_chunks_under_a_cap():
    """Unpacking its chunks for each of these reads would come to 256 GiB."""
    with h5py.File("x.h5", "w") as file:
        ones = np.ones((2, 2**22), np.complex64)
        file.create_dataset("x", data=ones, chunks=(1, 2**22), compression="lzf")
    program = """
from gnuradio import vblast
with vblast.open_recording("x.h5") as recording:
    print(sum(recording.read(at, 256).sum() for at in range(0, 2**22, 1024)))
"""
    assert complex(capped(program)) == 2**21


def test_hdf5_in_tiny_chunks():
    x = recordings.samples(2, 1500)
    with h5py.File("x.h5", "w") as file:
        file.create_dataset("x", data=x, chunks=(1, 1))
    assert_array_equal(read("x.h5", start=3), x[:, 3:])


@pytest.mark.parametrize("name", [b"BW64", b"RF64"])
@pytest.mark.parametrize("sizes_in_ds64", [True, False])
@pytest.mark.parametrize("n_missing", [0, 27])
def test_bw64(name, sizes_in_ds64, n_missing):
    def chunk(kind, data, size=None):
        return kind + struct.pack("<I", size or len(data)) + data + bytes(len(data) % 2)

    data = (X.T.copy().view(np.float32) * 32768).astype("<i2").tobytes()
    unstated = 2**32 - 1 if sizes_in_ds64 else None
    body = chunk(b"fmt ", struct.pack("<HHIIHH", 1, 6, 2_000_000, 24_000_000, 12, 16))
    body += chunk(b"axml", b"<odd/>\n") + chunk(b"data", data, unstated) + chunk(b"chna", bytes(4))
    sizes = struct.pack("<QQ12x", 40 + len(body), len(data)) if sizes_in_ds64 else bytes(28)
    content = chunk(name, b"WAVE" + chunk(b"ds64", sizes) + body, unstated)
    Path("x.bw64").write_bytes(content[: len(content) - n_missing])
    with pytest.warns(UserWarning, match="truncated") if n_missing else contextlib.nullcontext():
        assert_array_equal(read("x.bw64"), X[:, :-2] if n_missing else X)


if __name__ == "__main__":
    _qa.main(__file__)
