# SPDX-License-Identifier: GPL-3.0-or-later
"""Picks a file's reader, by its extension and its first bytes."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from gnuradio.vblast._recordings import file_meta, npy, raw, sigmf, signatures, text, variables, wav
from gnuradio.vblast._recordings.arrays import Layout
from gnuradio.vblast._recordings.checks import BadRecording
from gnuradio.vblast._recordings.sample_types import SampleType
from gnuradio.vblast._recordings.storage import Blob
from gnuradio.vblast._recordings.tracks import Track

HEADERS = ".hdr"
_RAW = "raw"
_BY_EXTENSION = {
    ".npy": ".npy",
    ".mat": ".mat",
    **dict.fromkeys([".h5", ".hdf5"], ".h5"),
    **dict.fromkeys([".wav", ".rf64", ".w64"], ".wav"),
}


@dataclass(frozen=True)
class Request:
    """What the caller says of every file."""

    sample_type: SampleType | None
    layout: Layout
    variables: Sequence[str]
    verify: bool
    planar: bool
    header_bytes: int


def _format(path: Path, blob: Blob, request: Request) -> str:
    if path.name.lower().endswith(sigmf.EXTENSIONS):
        return sigmf.META
    if request.header_bytes:
        return _RAW
    if path.suffix.lower() in _BY_EXTENSION:
        return _BY_EXTENSION[path.suffix.lower()]
    found = signatures.identify(blob)
    if found not in (None, HEADERS) and SampleType.of_extension(path):
        what = "text" if found == ".csv" else f"a {found} file"
        raise BadRecording(blob.name, f"not raw samples: it is {what}; rename it to {found}")
    return found or (".csv" if path.suffix.lower() in (".csv", ".tsv") else _RAW)


def _detached_headers(path: Path, cleanup: ExitStack) -> Blob | None:
    beside = Path(f"{path}{HEADERS}")
    headers = Blob.of_file(beside, cleanup) if beside.is_file() else None
    return headers if headers and signatures.FILE_META.match(headers.head(16)) else None


def _check_options(name: str, kind: str, request: Request) -> None:
    if request.variables and kind not in (".mat", ".h5"):
        raise BadRecording(name, "only .mat and HDF5 files have variables; leave out `variable`")
    if request.layout.antenna_axis is not None and kind not in (".mat", ".h5", ".npy"):
        raise BadRecording(
            name, "only .mat, HDF5 and .npy files have axes; leave out `antenna_axis`"
        )
    if (request.planar or request.header_bytes) and kind != _RAW:
        raise BadRecording(name, "says how it is laid out; leave out `planar` and `header_bytes`")


def _raw(path: Path, blob: Blob, request: Request) -> Track:
    skip = request.header_bytes
    if skip >= blob.size > 0:
        raise BadRecording(blob.name, f"has only {blob.size:,} bytes; lower `header_bytes`")
    samples = blob.part(blob.name, skip, max(blob.size - skip, 0))
    if skip and signatures.identify(samples):
        raise BadRecording(blob.name, "text or more header follows; correct `header_bytes`")
    sample_type = request.sample_type or SampleType.of_extension(path)
    return raw.read(samples, sample_type, request.layout.n_antennas or 1, request.planar)


def is_raw(path: Path, head: Blob, request: Request, cleanup: ExitStack) -> bool:
    """Judged by the file's name and its first bytes."""
    return _format(path, head, request) == _RAW and not _detached_headers(path, cleanup)


def read(path: Path, blob: Blob, request: Request, cleanup: ExitStack) -> list[Track]:
    kind, headers = _format(path, blob, request), blob
    if kind == _RAW and (detached := _detached_headers(path, cleanup)):
        kind, headers = HEADERS, detached
    _check_options(blob.name, kind, request)
    if kind == sigmf.META:
        tracks = sigmf.read(blob, request.verify, cleanup)
    elif kind == sigmf.ARCHIVE:
        tracks = sigmf.read_archive(blob, request.verify, cleanup)
    elif kind in (".mat", ".h5"):
        tracks = variables.read(blob, kind == ".mat", request.variables, request.layout, cleanup)
    elif kind == ".npy":
        tracks = [npy.read(blob, request.layout)]
    elif kind == ".wav":
        tracks = [wav.read(blob, cleanup)]
    elif kind == HEADERS:
        tracks = [file_meta.read(blob, headers, request.sample_type, request.layout.n_antennas)]
    elif kind == ".csv":
        tracks = [text.read(blob, request.sample_type, cleanup)]
    else:
        tracks = [_raw(path, blob, request)]
    for track in tracks:
        if request.sample_type not in (None, track.sample_type):
            raise BadRecording(
                track.name, f"says that it holds {track.sample_type.name}; leave out `dtype`"
            )
    return tracks
