# SPDX-License-Identifier: GPL-3.0-or-later
"""Both ends of a pipe, for tests that must fail and not hang."""

import contextlib
import os
import select
import struct
import subprocess

import numpy as np


def interleaved(samples):
    """The bytes of `[antenna, sample]` as raw cf32."""
    return np.ascontiguousarray(samples.T, np.complex64).tobytes()


def read(descriptor, count, timeout=60):
    data = b""
    while len(data) < count:
        assert select.select([descriptor], [], [], timeout)[0], f"{len(data)} of {count} bytes came"
        piece = os.read(descriptor, count - len(data))
        assert piece, f"the pipe ended after {len(data)} of {count} bytes"
        data += piece
    return data


def read_line(descriptor):
    line = b""
    while not line.endswith(b"\n"):
        line += read(descriptor, 1)
    return line.decode()


def read_pcap_header(descriptor):
    assert read(descriptor, 24)[:4] == struct.pack("<I", 0xA1B2C3D4)


def read_mpdu(descriptor):
    """From the next record of a pcap with radiotap."""
    record = read(descriptor, struct.unpack("<4I", read(descriptor, 16))[2])
    return record[struct.unpack_from("<H", record, 2)[0] :]


@contextlib.contextmanager
def running(*command, **options):
    """A program with pipes for its three streams, which is ended if the test leaves it running."""
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, bufsize=0, **streams | options) as process:
        try:
            yield process
        finally:
            process.kill()


def send(process, data, timeout=60):
    descriptor, rest = process.stdin.fileno(), memoryview(data)
    os.set_blocking(descriptor, False)
    while rest:
        assert select.select([], [descriptor], [], timeout)[1], "the program holds its input up"
        rest = rest[os.write(descriptor, rest) :]
