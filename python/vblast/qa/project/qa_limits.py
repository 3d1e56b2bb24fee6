# SPDX-License-Identifier: GPL-3.0-or-later
"""Input past a documented limit is refused before it costs memory or time.

Each case runs under `ulimit -v` and a timeout, far too tight for what it asks.
"""

import json
import struct
import zlib

import numpy as np
import pytest

from gnuradio.vblast import _qa

PRELUDE = """
import dataclasses, json, sys
import numpy as np
from gnuradio import vblast

FORMAT = vblast.frame_format()
def changed(**fields): return dataclasses.replace(FORMAT, **fields)
def ones(*shape): return np.broadcast_to(np.complex64(1), shape)

for call in json.loads(sys.argv[1]):
    try:
        eval(call)
        print("accepted")
    except (ValueError, OSError) as error:
        print(error)
"""
CALLS = {
    "vblast.detect(ones(9, 10**7), ones(9, 10**7, 2), 1, 'qpsk')": "to 64",
    "vblast.detect(ones(9, 64), ones(9, 64, 10**7), 1, 'qpsk')": "to 16",
    "vblast.detect(ones(10**9, 99), ones(10**9, 99, 2), 1, 'qpsk')": "to 64",
    "vblast.detect(ones(1, 1), ones(1, 1, 1), 1, ones(10**9))": "65536",
    "vblast.mimo_ofdm_equalizer(2, 2, 10**9, 'qpsk')": "to 32768",
    "vblast.mimo_ofdm_equalizer(2, 10**9, 64, 'qpsk')": "to 64",
    "vblast.mimo_ofdm_equalizer(2, 2, 64, 'qpsk', threads=10**6)": "to 64",
    "vblast.mimo_ofdm_equalizer(2, 2, 64, 'qpsk', soft=True, max_bits=10**9)": "to 16",
    "vblast.mimo_ofdm_tx(10**9)": "to 8",
    "vblast.mimo_ofdm_tx(2, gap=10**9)": "to 4194304",
    "vblast.mimo_ofdm_tx(2, frame_format='renew', n_symbols=10**9)": "to 43690",
    "vblast.mimo_ofdm_rx(2, 10**9)": "to 64",
    "vblast.mimo_ofdm_sync(FORMAT, 10**9)": "to 64",
    "vblast.mimo_ofdm_demodulator(FORMAT, 10**9)": "to 64",
    "vblast.mimo_channel_model(10**9, 2)": "to 16",
    "vblast.mimo_channel_model(16, 64, delay_profile=[1] * 10**6)": "to 2048",
    "changed(fft_len=10**9)": "to 8192",
    "changed(training=FORMAT.training * 1000)": "at most 64",
    "changed(training=[dataclasses.replace(FORMAT.training[0], repeats=10**9)])": "to 16",
    "vblast.frame_format('/dev/zero')": "524,288 bytes",
    "vblast.frame_format('aliases.yaml')": "too long",
    "vblast.frame_format('scalar.yaml')": "over 100 characters",
    "vblast.open_recording('zeros.mat')": "limit of 268,435,456 bytes",
    "vblast.open_recording('struct.mat')": "limit of 268,435,456 bytes",
    "vblast.open_recording('fields.mat')": "limit of 20,000",
    "vblast.measured_taps('channels.npy', 2, 2)": "at most 67,108,864",
    "vblast.open_recording('huge.sigmf-meta')": "limit",
    "vblast.open_recording('huge.cf32', n_antennas=10**9)": "1,024",
    "vblast.recording_sink('out.cf32', 10**9)": "1,024",
}


def limited(*command, **options):
    shell = 'ulimit -v 3000000; ulimit -t 20; exec "$@"'
    return _qa.run_program("sh", "-c", shell, "sh", *command, timeout=60, **options)


def element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def matrix(flags, length, body, more=0):
    """The start of a MATLAB matrix named x, which goes on for `more` bytes of zeros."""
    head = element(6, struct.pack("<II", flags, 0)) + element(5, struct.pack("<ii", 1, length))
    head += element(1, b"x") + body
    return struct.pack("<II", 14, len(head) + more) + head


def write_bomb(path, start, n_zeros):
    """Its zeros are really there, at about a thousandth of their size."""
    packer = zlib.compressobj()
    data = packer.compress(start) + packer.flush(zlib.Z_FULL_FLUSH)
    data += (packer.compress(bytes(2**20)) + packer.flush(zlib.Z_FULL_FLUSH)) * (n_zeros >> 20)
    path.write_bytes(b"MATLAB".ljust(124) + b"\0\1IM" + struct.pack("<II", 15, len(data)) + data)


def write_bombs(folder):
    size = 2**30
    array = matrix(0x806, size, struct.pack("<II", 2, size), 2 * size + 8)
    write_bomb(folder / "zeros.mat", array, 2 * size)
    width = element(5, struct.pack("<i", 1))
    write_bomb(folder / "struct.mat", matrix(2, 1, width + element(1, b"a") + array), 2 * size)
    fields = width + element(1, b"a" * 10**6) + element(14, b"") * 10**6
    write_bomb(folder / "fields.mat", matrix(2, 1, fields), 0)


def test_calls_past_a_limit_are_refused(tmp_path):
    for name in "huge.sigmf-meta", "huge.sigmf-data", "huge.cf32":
        with open(tmp_path / name, "wb") as sparse:
            sparse.truncate(8 << 30)
    np.lib.format.open_memmap(tmp_path / "channels.npy", "w+", "F", (2**20, 30, 2, 2))
    row = "[&value 1" + ", *value" * 2000 + "]"
    table = f"[&row {row}" + ", *row" * 2000 + "]"
    text = (_qa.ROOT / "python/vblast/_link/renew.yaml").read_text()
    (tmp_path / "aliases.yaml").write_text(
        text.replace("[1, 1, -1, 1]\n", f"[&table {table}" + ", *table" * 2000 + "]\n", 1)
    )
    (tmp_path / "scalar.yaml").write_text(
        text.replace("[1, 1, -1, 1]\n", f"[&big 1.{'0' * 400_000}, *big, *big, *big]\n", 1)
    )
    write_bombs(tmp_path)
    printed = limited("python3", "-c", PRELUDE, json.dumps(list(CALLS)), cwd=tmp_path).stdout
    answers = dict(zip(CALLS, printed.splitlines(), strict=True))
    assert {call: answer for call, answer in answers.items() if CALLS[call] not in answer} == {}


def test_aliases_within_the_limits_are_read_once(tmp_path):
    row = "&row [&one 1" + ", *one" * 4095 + "]"
    symbols = (
        f"  - {{values: [{row}{', *row' * 7}]}}\n" + f"  - {{values: [{'*row, ' * 8}]}}\n" * 63
    )
    (tmp_path / "x.yaml").write_text(
        "version: 1\nn_tx: 8\nfft_len: 4096\nprefix_len: 0\ndata_carriers: [-2048..2047]\n"
        f"training: &all\n{symbols}preamble: *all\n"
    )
    calls = json.dumps(["vblast.frame_format('x.yaml')"])
    assert "262144" in limited("python3", "-c", PRELUDE, calls, cwd=tmp_path).stdout.replace(
        ",", ""
    )


@pytest.mark.parametrize(
    "words",
    [
        "ber --size 100000x100000",
        "ber --channel multipath --carriers 1000000000",
        "ber --snr 0:1e12:1",
        "ber --link --packet-len 1000000000",
        "ber --workers 1000000",
        "flops --size 1000000",
        "tx /dev/zero out.npy --n-tx 1000000",
        "tx /dev/zero out.npy --packet-len 100000000000",
    ],
)
def test_commands_past_a_limit_are_refused(tmp_path, words):
    (line,) = limited("gr_vblast", *words.split(), status=2, cwd=tmp_path).stderr.splitlines()
    assert "memory" not in line
    assert "allocate" not in line


if __name__ == "__main__":
    _qa.main(__file__)
