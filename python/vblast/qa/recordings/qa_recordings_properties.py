# SPDX-License-Identifier: GPL-3.0-or-later
"""Whatever a file claims, it opens or is refused in one line, in little memory."""

import contextlib
import json
import tracemalloc
import zipfile

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from gnuradio import vblast
from gnuradio.vblast import _qa
from gnuradio.vblast._qa import recordings

X = recordings.samples(2, 24)
SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=150)
ABSURD = [-1, 0, 2**31, 2**63, 10**400, 1e308, "", "a\nb", "\0", "\ud800", "..", "/", "x" * 5000]
VALUES = st.recursive(
    st.sampled_from([*ABSURD, None, True, "cu8", "x.sigmf-meta"]) | st.integers() | st.floats(),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=5), inner, max_size=2)
    ),
    max_leaves=4,
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recordings")
    recordings.write_sigmf(folder / "x", X)
    pair = [folder / "x.sigmf-meta", folder / "x.sigmf-data"]
    recordings.write_collection(folder, X)
    recordings.write_tar(folder / "x.sigmf", pair)
    recordings.write_tar(folder / "x.sigmf.gz", pair, "w:gz")
    with zipfile.ZipFile(folder / "x.sigmf.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for path in pair:
            archive.write(path, path.name)
    np.save(folder / "x.npy", X)
    scipy.io.savemat(folder / "v6.mat", {"s": {"fs": 1.0, "rx": X}})
    scipy.io.savemat(folder / "v7.mat", {"rx": X}, do_compression=True)
    recordings.write_mat73(folder / "v73.mat", {"rx": X})
    return folder


def outcome(path, content):
    """The samples that `path` gives when it holds `content`, or None if it is refused."""
    with contextlib.ExitStack() as undo:
        undo.callback(path.write_bytes, path.read_bytes())
        path.write_bytes(content)
        tracemalloc.start()
        undo.callback(tracemalloc.stop)
        try:
            result, message = recordings.read(path), None
        except ValueError as error:
            result, message = None, str(error)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    if message is not None:
        assert message.startswith(str(path.parent))
        assert message.isprintable()
        assert len(message) < 1000
    return result


def places(node):
    """Every (container, key) in a JSON document."""
    for key in node if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


@pytest.mark.parametrize("name", ["x.sigmf-meta", "all.sigmf-collection"])
@settings(SEEDED, max_examples=400)
@given(data=st.data())
def test_absurd_metadata(folder, name, data):
    document = json.loads((folder / name).read_bytes())
    if "global" in document:
        extension = {"name": "extra", "optional": True}
        document["global"] |= {"core:offset": 0, "core:trailing_bytes": 0, "core:dataset": None}
        document["global"] |= {"core:extensions": [extension], "core:metadata_only": False}
        document["captures"].append({"core:sample_start": 4, "core:header_bytes": 0})
        document["annotations"].append({"core:sample_start": 1, "core:sample_count": 2})
    for _ in range(data.draw(st.integers(1, 2))):
        choices = list(places(document))
        node, key = choices[data.draw(st.integers(0, len(choices) - 1))]
        node[key] = data.draw(VALUES)
    outcome(folder / name, json.dumps(document).encode())


@SEEDED
@given(
    shape=st.lists(st.sampled_from([-2, -24, 0, 1, 2, 24, 48, 2**64]), max_size=4).map(tuple),
    descr=st.sampled_from(["<c8", "<c16", "O", "c32", ("<c8", (2**20,)), [("a", "c8")], 3]),
)
def test_absurd_npy_headers(folder, shape, descr):
    header = repr({"descr": descr, "fortran_order": False, "shape": shape}).encode()
    content = b"\x93NUMPY\1\0" + len(header).to_bytes(2, "little") + header + X.tobytes()
    result = outcome(folder / "x.npy", content)
    assert result is None or result.size == np.prod(shape)


CHECKSUMMED = ["x.sigmf.gz", "x.sigmf.zip", "v7.mat"]
FILES = [*CHECKSUMMED, "x.sigmf", "x.sigmf-meta", "x.npy", "v6.mat", "v73.mat"]


@pytest.mark.parametrize("name", FILES)
@SEEDED
@given(random=st.randoms(use_true_random=True))
def test_damaged_bytes(folder, name, random):
    content = bytearray((folder / name).read_bytes())
    used = [at for at in range(len(content)) if any(content[max(at - 4, 0) : at + 1])]
    for at in random.sample(used, random.randint(1, 3)):
        content[at] = random.choice([0, 0x7F, 0xFF, random.randrange(256)])
    result = outcome(folder / name, content)
    if result is not None and name in CHECKSUMMED:
        assert_array_equal(result, X)


@pytest.mark.parametrize("name", FILES)
@settings(SEEDED, max_examples=40)
@given(fraction=st.floats(0, 1, exclude_max=True))
def test_truncation_never_passes_for_a_shorter_recording(folder, name, fraction):
    content = (folder / name).read_bytes()
    result = outcome(folder / name, content[: int(fraction * len(content))])
    if result is not None:  # only padding was lost
        assert_array_equal(result, X)


@SEEDED
@given(delays=st.lists(st.integers(-23, 23), min_size=2, max_size=2), start=st.integers(0, 23))
def test_delays_shift_and_fill_with_zeros(folder, delays, start):
    padded = np.pad(X, ((0, 0), (24, 24)))
    expected = [row[24 - d + start : 48 - d] for row, d in zip(padded, delays, strict=True)]
    for name in FILES:
        with vblast.open_recording(folder / name, delays=delays, start=start) as recording:
            assert_array_equal(recording.read(), expected)


if __name__ == "__main__":
    _qa.main(__file__)
