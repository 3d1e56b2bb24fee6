# SPDX-License-Identifier: GPL-3.0-or-later
"""The files that each written format consists of, and what surrounds their samples."""

from __future__ import annotations

import hashlib
import json
import re
import struct
import tarfile
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gnuradio.vblast._files import is_standard_output
from gnuradio.vblast._recordings import sigmf
from gnuradio.vblast._recordings.captures import Capture, format_time
from gnuradio.vblast._recordings.checks import BadRecording
from gnuradio.vblast._recordings.sample_types import SampleType
from gnuradio.vblast._recordings.sigmf_metadata import RATE_KEY

_SIGMF_VERSION = "1.2.0"
_NPY_HEADER_BYTES = 128
_UNWRITTEN = (
    "mat npz h5 hdf hdf5 he5 nc pkl pickle pt parquet fits tdms "
    "wav wave rf64 bw64 w64 flac aif aiff au caf ogg mp3 "
    "csv tsv txt json yaml yml xml xls xlsx hdr meta "
    "sdriq ziq blue wv iqtar rsr tiq siq siqd vrt vita49 pcap pcapng coco "
    "gz tgz xz bz2 zst lz4 7z zip tar rar png svg pdf"
)
# Extensions that name a type which we cannot be sure of, such as .s16, .float32 or .cs12.
_TYPE_LIKE = re.compile(
    r"(?:r?[fiu]|s|c[fisu]?|[fs]c|iq|u?int|float|complex)(4|8|12|16|24|32|64)(?!\d)[a-z0-9_]*"
    r"|short|float|double|u?int"
)


@dataclass(frozen=True)
class Contents:
    n_antennas: int
    sample_type: SampleType
    sample_rate: float | None
    frequency: float | None
    description: str | None


@dataclass
class Output:
    """A header of fixed length, the samples of `antennas` interleaved, then a trailer.

    The header and the trailer are functions of the number of samples per antenna.
    """

    path: Path
    antennas: range = range(0)
    header: Callable[[int], bytes] | None = None
    trailer: Callable[[int], bytes] | None = None
    digest: Any = None  # kept up with the samples, if there is one
    captures: list[Capture] = field(default_factory=lambda: [Capture()])  # from tags, for SigMF


def choose_type(path: Path, dtype: str | None) -> SampleType:
    """The sample type to write, which never contradicts the extension."""
    implied = SampleType.of_extension(path)
    named = SampleType.named(path, "`dtype`", dtype or "cf32")
    if dtype and implied not in (None, named):
        raise BadRecording(path, f"`dtype` {dtype} is not the extension's; make them agree")
    hint = _TYPE_LIKE.fullmatch(path.suffix[1:].lower())
    if hint and not implied and not (dtype and hint[1] in (None, str(8 * named.part.itemsize))):
        raise BadRecording(
            path,
            f"the extension {path.suffix} names a sample type that is unknown or ambiguous; "
            "use .cf32, .sc16, .sc16q11, .sc8 or .cu8, or give a `dtype` of its size",
        )
    return implied or named


def plan(path: Path, contents: Contents, per_antenna: bool) -> list[Output]:
    """The files for `path`, those with samples before those that describe them."""
    extension = path.suffix.lower()
    everything = range(contents.n_antennas)
    if extension[1:] in _UNWRITTEN.split():
        raise BadRecording(
            path, f"cannot write {extension} files; use .sigmf-meta, .sigmf, .npy or .cf32"
        )
    if contents.sample_type.bits and extension in sigmf.EXTENSIONS:
        raise BadRecording(path, f"SigMF has no {contents.sample_type.name}; use sc16")
    if per_antenna and is_standard_output(path):
        raise BadRecording(path, "standard output is one stream; leave out `per_antenna`")
    if per_antenna and extension in (".npy", sigmf.ARCHIVE):
        raise BadRecording(path, f"a {extension} file holds all antennas; leave out `per_antenna`")
    if extension == ".npy":
        return [_npy(path, contents)]
    if extension == sigmf.ARCHIVE:
        return [_archive(path, contents)]
    groups = [(path, everything)]
    if per_antenna or extension == sigmf.COLLECTION:
        groups = [(path.with_stem(f"{path.stem}.{n:02}"), range(n, n + 1)) for n in everything]
    if extension not in (sigmf.META, sigmf.DATA, sigmf.COLLECTION):
        return [Output(name, antennas) for name, antennas in groups]

    def sibling(name: Path, suffix: str) -> Path:
        return name.with_suffix(suffix.upper() if path.suffix.isupper() else suffix)

    data = [
        Output(sibling(name, sigmf.DATA), antennas, digest=hashlib.sha512())
        for name, antennas in groups
    ]
    metas = [Output(sibling(d.path, sigmf.META), trailer=_metadata(d, contents)) for d in data]
    return data + metas + ([_collection(path, metas)] if extension == sigmf.COLLECTION else [])


def _json(document: dict[str, Any]) -> bytes:
    return (json.dumps(document, indent=2) + "\n").encode()


def _given(**fields: Any) -> dict[str, Any]:
    return {f"core:{key}": value for key, value in fields.items() if value is not None}


def _segments(captures: list[Capture], contents: Contents) -> list[dict[str, Any]]:
    """What the caller gave stands in for the first rate and frequency that the tags gave."""
    first_rate = next((c.rate for c in captures if c.rate), None)
    first_frequency = next((c.frequency for c in captures if c.frequency is not None), None)
    segments = []
    n_lost: int | None = 0
    for last, capture in zip([None, *captures], captures, strict=False):
        if last and n_lost is not None:
            gap = last.samples_lost_before(capture)
            n_lost = None if gap is None or gap < 0 else n_lost + gap
        frequency = capture.frequency
        if contents.frequency is not None and frequency in (None, first_frequency):
            frequency = contents.frequency
        timed = len(captures) > 1 and capture.time is not None
        segment = _given(
            sample_start=capture.sample,
            global_index=capture.sample + n_lost if timed and n_lost is not None else None,
            frequency=frequency,
            datetime=None if capture.time is None else format_time(capture.time),
        )
        if capture.rate not in (None, first_rate, contents.sample_rate):
            segment[RATE_KEY] = capture.rate
        segments.append(segment)
    return segments


def _metadata(data: Output, contents: Contents) -> Callable[[int], bytes]:
    def text(n_samples: int) -> bytes:
        segments = _segments(data.captures, contents)
        extension = {"name": "vblast", "version": "1.0.0", "optional": True}
        tagged_rate = next((capture.rate for capture in data.captures if capture.rate), None)
        fields = _given(
            datatype=contents.sample_type.name,
            version=_SIGMF_VERSION,
            num_channels=len(data.antennas),
            sample_rate=contents.sample_rate or tagged_rate,
            description=contents.description,
            recorder="gr-vblast",
            sha512=data.digest.hexdigest(),
            extensions=[extension] if any(RATE_KEY in segment for segment in segments) else None,
        )
        return _json({"global": fields, "captures": segments, "annotations": []})

    return text


def _collection(path: Path, metas: list[Output]) -> Output:
    def text(n_samples: int) -> bytes:
        streams = [
            {"name": meta.path.stem, "hash": hashlib.sha512(meta.trailer(n_samples)).hexdigest()}
            for meta in metas
            if meta.trailer
        ]
        return _json({"collection": _given(version=_SIGMF_VERSION, streams=streams)})

    return Output(path, trailer=text)


def _npy(path: Path, contents: Contents) -> Output:
    part = contents.sample_type.part
    if part.kind != "f":
        raise BadRecording(path, "NumPy has no complex integers; use cf32 or cf64, or write SigMF")

    def header(n_samples: int) -> bytes:
        # In Fortran order, [antenna, sample] is interleaved, so samples can be appended.
        fields = {
            "descr": f"{part.str[0]}c{2 * part.itemsize}",
            "fortran_order": True,
            "shape": (contents.n_antennas, n_samples),
        }
        magic = b"\x93NUMPY\x01\x00" + struct.pack("<H", _NPY_HEADER_BYTES - 10)
        return (magic + repr(fields).encode()).ljust(_NPY_HEADER_BYTES - 1) + b"\n"

    return Output(path, range(contents.n_antennas), header)


def _archive(path: Path, contents: Contents) -> Output:
    stride = contents.n_antennas * contents.sample_type.size
    output = Output(path, range(contents.n_antennas), digest=hashlib.sha512())

    def member(extension: str, size: int) -> bytes:
        entry = tarfile.TarInfo(f"{path.stem}/{path.stem}{extension}")
        entry.size, entry.mtime = size, int(time.time())
        entry.pax_headers = {"size": f"{size:020}"}  # as long for 8 GiB and more as for less
        return entry.tobuf(tarfile.PAX_FORMAT)

    def trailer(n_samples: int) -> bytes:
        text = _metadata(output, contents)(n_samples)
        gap = bytes(-n_samples * stride % tarfile.BLOCKSIZE)
        end = bytes(-len(text) % tarfile.BLOCKSIZE + 2 * tarfile.BLOCKSIZE)
        return gap + member(sigmf.META, len(text)) + text + end

    output.header = lambda n_samples: member(sigmf.DATA, n_samples * stride)
    output.trailer = trailer
    return output
