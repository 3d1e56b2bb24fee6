# SPDX-License-Identifier: GPL-3.0-or-later
"""Frame formats: the presets, files as people save them, and frames that others designed."""

import dataclasses
import hashlib
import re

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from gnuradio import vblast
from gnuradio.vblast import _qa
from gnuradio.vblast._qa import link

RENEW = (_qa.ROOT / "python/vblast/_link/renew.yaml").read_text()


def fingerprint(frame_format):
    fields = dataclasses.asdict(frame_format)
    text = repr(plain(fields))
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def plain(value):
    if isinstance(value, np.ndarray):
        return (np.round(value.ravel().view(np.float32) * 1000).astype(int)).tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, tuple) else value


def load(tmp_path, text, name="frame.yaml", encoding="utf-8"):
    (tmp_path / name).write_bytes(text.encode(encoding))
    return vblast.frame_format(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "n_tx", "expected"),
    [
        ("default", 1, "59ed8d0e49a8"),
        ("default", 3, "352f643c9c6f"),
        ("default", 8, "3db5a7098fff"),
        ("wifi", 4, "02cffcba740b"),
        ("wide", 2, "dde477d32b5e"),
        ("renew", 2, "6e54f9c5a14e"),
    ],
)
def test_presets_stay_as_stored_recordings_know_them(name, n_tx, expected):
    assert fingerprint(vblast.frame_format(name, n_tx)) == expected


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_files_read_the_same_however_they_are_saved(tmp_path, encoding, newline):
    found = load(tmp_path, RENEW.replace("\n", newline), "mon cadre é.YAML", encoding)
    assert fingerprint(found) == fingerprint(vblast.frame_format("renew"))


def test_text_copied_from_a_page_reads_the_same(tmp_path):
    copied = RENEW.replace(": ", ":\N{NO-BREAK SPACE}").replace("-1", "\N{MINUS SIGN}1")
    assert fingerprint(load(tmp_path, copied)) == fingerprint(vblast.frame_format("renew"))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (RENEW, "", "is empty"),
        (RENEW, "[" * 5000, "nested too deep"),
        (RENEW, "#" * 600_000, "limit of 524,288 bytes"),
        (RENEW, "- 1", "not a mapping"),
        ("version: 1", "version: 2\nnew_key: 0", "version 2 is newer than 1; update"),
        ("version: 1", "", "has no version; add it"),
        ("fft_len", "fft_length", "line 4: unknown key 'fft_length'; write fft_len"),
        ("repeats", "repeat", "unknown key 'repeat'; write repeats"),
        ("n_tx: 2", "n_tx: 2\nn_tx: 2", "given twice"),
        ("n_tx: 2", "n_tx: 9", "from 1 to 8"),
        ("n_tx: 2", "n_tx: !!python/object/apply:os.getpid []", "n_tx holds a list"),
        ("header: false", "header: maybe", "write true or false"),
        ("1..6,", "1..7,", "carrier 7 is listed twice"),
        ("1..6,", "1..999999999,", "from -32 to 31"),
        ("1..6,", "1-6,", "ranges like 1..6"),
        ("[1, 1, -1, 1]\n", "[1, 1, -1]\n", "has 3 entries, one per pilot; write 4"),
        ("[1, 1, -1, 1]\n", "[1, 1, -1, nan]\n", "'nan'"),
        ("[1, 1, -1, 1]\n", "&loop [*loop]\n", "nested too deep"),
        ("pilot_values: [1, 1, -1, 1]\n", "", "add pilot_values"),
        ("[0, 1]", "[0, 0]", "antenna 1 leaves out 52"),
        ("[0, 1]", "[0, 1", "not valid YAML"),
        ("weights: [1, 0]", "weights: [0, 1]", "antenna 0 leaves out"),
        ("weights: [1, 0]", "weights: [1, 0]\n    scale: 0", "scale is 0; write a factor"),
        ("weights: [1, 0]", "weights: [1, 0]\n    skip: 1", "unknown key 'weights'"),
        ("training:", "training:\n  - skip: 64", "training has too many symbols"),
        ("[7, 21, -21, -7]", "[[7, 21, -21, -7], 3]", "pilot_carriers is not a list"),
        ("[7, 21, -21, -7]", "[[7], [21, -21]]", "has 4 entries, one per pilot; write 2"),
    ],
    ids=lambda text: text[:24],
)
def test_a_bad_file_gets_one_line_with_its_name(tmp_path, old, new, words):
    assert old in RENEW
    with pytest.raises(ValueError, match=re.escape(words)) as caught:
        load(tmp_path, RENEW.replace(old, new, 1))
    assert str(caught.value).startswith(str(tmp_path / "frame.yaml"))
    assert "\n" not in str(caught.value)


def test_training_must_tell_the_antennas_apart():
    usual = vblast.frame_format()
    with pytest.raises(ValueError, match="antenna 1 cannot be told from the others"):
        dataclasses.replace(usual, training=usual.training[::2])


WORDS = "0 1 -1 7 8 64 8192 99999999999 1e400 1e-30 .nan [] {} [[1]] *long null true 3..-3 é : - #"


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.tuples(st.integers(0, 10_000), st.sampled_from([*WORDS.split(), ""])), max_size=3)
)
def test_a_mutated_file_is_refused_or_makes_a_receiver(tmp_path_factory, edits):
    tokens = re.split(r"(-?\d+|\[.*?\]|false)", RENEW)
    for place, word in edits:
        tokens[place % (len(tokens) // 2) * 2 + 1] = word
    try:
        found = load(tmp_path_factory.getbasetemp(), "".join(tokens), "mutated.yaml")
    except ValueError as error:
        message = str(error)
    else:
        message = "mutated.yaml"
        vblast.mimo_ofdm_rx(found.n_tx, 8, frame_format=found, n_symbols=0 if found.header else 9)
    assert "mutated.yaml" in message
    assert "\n" not in message


# Frames made here with NumPy alone, as another project would make them.

CARRIERS = np.r_[-48:0, 1:49]
BASE = np.random.default_rng(1).choice([1, -1, 1j, -1j], (4, 96))
ZERO = np.zeros(96)
TRAININGS = {  # [symbol][tx][carrier], repeats
    "in turn": ([[BASE[0], ZERO], [ZERO, BASE[0]]], 2),
    "in turn, once": ([[BASE[0], ZERO], [ZERO, BASE[0]]], 1),
    "hadamard": ([[BASE[0], BASE[0]], [BASE[0], -BASE[0]]], 1),
    "interleaved": ([[BASE[0] * (tx == CARRIERS % 2) * 2**0.5 for tx in (0, 1)]], 2),
    "not orthogonal": ([[BASE[0], BASE[1]], [BASE[2], 1j * BASE[1] * BASE[2] / BASE[0]]], 1),
}


def modulate(values, repeats=1):
    bins = np.zeros((2, 128), complex)
    bins[:, CARRIERS] = values
    body = np.tile(np.fft.ifft(bins), repeats)
    return np.hstack([body[:, -20:], body])


@pytest.mark.parametrize("has_pilots", [True, False])
@pytest.mark.parametrize("kind", TRAININGS)
def test_other_peoples_frames_are_demodulated(tmp_path, kind, has_pilots):
    training, repeats = TRAININGS[kind]
    pilots = np.isin(CARRIERS, [-30, -10, 10, 30] if has_pilots else [])
    description = {"version": 1, "n_tx": 2, "fft_len": 128, "prefix_len": 20}
    description |= {"header": False, "code": False, "data_carriers": CARRIERS[~pilots].tolist()}
    if has_pilots:
        description |= {"pilot_carriers": [-30, -10, 10, 30], "pilot_values": [[1] * 4, [-1] * 4]}
    description["training"] = [
        {"values": np.array(symbol).astype(str).tolist(), "repeats": repeats} for symbol in training
    ]
    frame_format = load(tmp_path, yaml.safe_dump(description))

    labels = np.random.default_rng(2).integers(16, size=(5, 30, 2, 96))
    points = vblast.constellation_points("qam16")[labels]
    points[..., pilots] = [[1], [-1]]
    pieces = []
    for gap, frame in zip([0, 0, 1, 333, 50], points, strict=True):
        pieces += [
            np.zeros((2, gap)),
            *(modulate(s, repeats) for s in training),
            *map(modulate, frame),
        ]
    channel = {"snr_db": 30, "delay_profile": [1, 0.5, 0.2, 0.1], "freq_offset": 0.2 / 128}
    samples = link.through_channel(np.hstack(pieces), 4, tx_level=0.08, clock_ppm=20, **channel)

    options = {"frame_format": frame_format, "constellation": "qam16", "n_symbols": 30}
    heard = link.receive(samples + 0.05, 2, **options)
    assert [frame["status"] for frame in heard.frames] == ["good"] * 5
    sent = labels[..., ~pilots].transpose(0, 1, 3, 2).reshape(5, -1, 2)
    assert heard.packets == [bytes((row[:, 0] << 4 | row[:, 1]).astype(np.uint8)) for row in sent]


@pytest.mark.parametrize("gains", [[[1], [0.1]], [[0.1], [1]]])
def test_a_loud_antennas_training_does_not_pass_for_the_others(gains):
    mode = {"frame_format": "renew", "n_symbols": 20}
    packets = link.random_packets(*[480] * 100)
    sent = link.transmit(packets, 2, gap=37, **mode) * gains
    samples = link.through_channel(sent, 4, snr_db=40, freq_offset=0.005, delay_profile=[1, 0.5])
    heard = link.receive(samples, 2, **mode)
    assert (heard.packets, len(heard.frames)) == (packets, 100)


def test_the_window_stays_within_the_trainings_shorter_prefix():
    usual = vblast.frame_format()
    short = [dataclasses.replace(symbol, prefix_len=4) for symbol in usual.training]
    channel = {"snr_db": 50, "delay_profile": [1, 1]}
    options = {"frame_format": dataclasses.replace(usual, training=short)}
    (frame,) = link.loop_back(link.random_packets(500), 2, 4, channel, **options).frames
    assert frame["evm_db"].max() < -45


def test_a_preamble_may_have_fields_that_are_not_known():
    usual = vblast.frame_format()
    (short,), field = usual.preamble, vblast.KnownSymbol(usual.training[0].values[:, ::-1], 16)
    blank = dataclasses.replace(field, values=np.zeros((2, 64)))
    sender, reader = (dataclasses.replace(usual, preamble=[s, short, s]) for s in (field, blank))
    packets = link.random_packets(100, 100)
    sent = link.transmit(packets, 2, frame_format=sender)
    samples = link.through_channel(sent, 2, snr_db=30, freq_offset=0.02)
    assert link.receive(samples, 2, frame_format=reader).packets == packets


SCATTERED = """
version: 1
n_tx: 2
fft_len: 128
prefix_len: 20
header: false
code: false
data_carriers: [-48..-1, 1..48]
pilot_carriers: [[-40, -8, 24], [], [-24, 8, 40, 44]]
pilot_values: [[1, 1, -1, 1], [1, -1, 1, 1]]
pilot_scale: 1.5
training:
  - {values: %s, scale: 0.5}
  - skip: 1
  - {values: %s, scale: 0.5, weights: [1, -1]}
  - skip: 2
"""


@pytest.mark.parametrize("receive", [link.receive, link.receive_by_stages])
def test_skipped_symbols_moving_pilots_and_scales(tmp_path, receive):
    frame_format = load(tmp_path, SCATTERED % tuple(row.astype(str).tolist() for row in BASE[:2]))
    rng = np.random.default_rng(3)
    labels = rng.integers(16, size=(33, 2, 96))
    points = vblast.constellation_points("qam16")[labels]
    is_data = np.ones((30, 96), bool)
    for symbol in range(30):
        own = np.searchsorted(CARRIERS, [[-40, -8, 24], [], [-24, 8, 40, 44]][symbol % 3])
        points[symbol][:, own] = 1.5 * np.array([[1, 1, -1, 1], [1, -1, 1, 1]])[:, : len(own)]
        is_data[symbol, own] = False
    known = [0.5 * BASE[0], points[30], 0.5 * BASE[1] * [[1], [-1]], *points[31:]]
    sent = np.hstack([modulate(values) for values in (*known, *points[:30])] * 2)
    channel = {"snr_db": 32, "delay_profile": [1, 0.5], "freq_offset": 0.1 / 128, "clock_ppm": 30}
    samples = link.through_channel(sent, 4, tx_level=0.08, **channel)

    heard = receive(samples, 2, frame_format=frame_format, constellation="qam16", n_symbols=30)
    pairs = labels[:30].transpose(0, 2, 1)[is_data]
    assert heard.packets == [bytes((pairs[:, 0] << 4 | pairs[:, 1]).astype(np.uint8))] * 2
    assert max(frame["evm_db"].max() for frame in heard.frames) < -22


@pytest.mark.parametrize(("header", "code"), [(False, True), (True, False), (False, False)])
def test_header_and_code_are_each_optional(header, code):
    frame_format = dataclasses.replace(vblast.frame_format("default", 3), header=header, code=code)
    mode = {} if header else {"n_symbols": 20, "constellation": "qam16", "code_rate": "2/3"}
    packets = link.random_packets(100, 900)
    heard = link.loop_back(
        packets, 3, 4, {"snr_db": 40}, rx=mode, frame_format=frame_format, **mode
    )
    room = 0 if header else 955 if code else 1440
    assert heard.packets == [packet.ljust(room, b"\0") for packet in packets]


if __name__ == "__main__":
    _qa.main(__file__)
