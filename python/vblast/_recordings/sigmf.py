# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads SigMF recordings, collections and archives."""

from __future__ import annotations

import hashlib
import os
import posixpath
import re
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path

from gnuradio.vblast._files import decode_text
from gnuradio.vblast._recordings import archives, sigmf_metadata, tracks
from gnuradio.vblast._recordings.checks import MAX_ANTENNAS, BadRecording, brief, whole_number
from gnuradio.vblast._recordings.storage import Blob

META, DATA, COLLECTION, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf-collection", ".sigmf"
ARCHIVES = (ARCHIVE, ".sigmf.gz", ".sigmf.xz", ".sigmf.zip", ".sigmf.tar", ".sigmf.tar.gz")
EXTENSIONS = (META, DATA, COLLECTION, *ARCHIVES)


def _folded(name: str) -> str:
    """A name as it survives a trip through Windows or macOS."""
    return unicodedata.normalize("NFC", name).casefold()


class _Folder:
    """The files that metadata may refer to: those beside it on disk, or in its archive."""

    def __init__(self, names: Iterable[str], open_blob: Callable[[str], Blob]) -> None:
        self.names = set(names)
        self.open = open_blob

    def find(self, wanted: str, referrer: str, near: str = "") -> str:
        base = posixpath.basename(wanted)
        beside = posixpath.join(posixpath.dirname(near), base)
        if beside in self.names:
            return beside
        found = [name for name in self.names if _folded(name) == _folded(beside)] or [
            name for name in self.names if _folded(posixpath.basename(name)) == _folded(base)
        ]
        if len(found) != 1:
            cause = "matches several files" if found else "is missing"
            raise BadRecording(referrer, f"{brief(base)} {cause}; put one of that name beside it")
        return found[0]


def _same_text(data: bytes, name: str, sha512: str) -> bool:
    """Whether the hash is that of this text, perhaps before an editor saved it another way."""
    text = decode_text(data, name)
    bare = text.rstrip()
    forms = [
        form.replace("\n", end) for form in (text, bare, bare + "\n") for end in ("\n", "\r\n")
    ]
    versions = [data, *(form.encode() for form in forms)]
    return any(hashlib.sha512(version).hexdigest() == sha512.lower() for version in versions)


def _recording(folder: _Folder, name: str, verify: bool, sha512: str | None = None) -> tracks.Track:
    source = folder.open(name)
    text = source.metadata()
    if verify and sha512 and not _same_text(text, source.name, sha512):
        raise BadRecording(
            source.name, "its checksum is not the collection's; restore it, or use `verify=False`"
        )
    meta = sigmf_metadata.parse_recording(source.name, text, verify)
    data = folder.open(folder.find(meta.dataset or name[: -len(META)] + DATA, source.name, name))
    stride = meta.n_antennas * meta.sample_type.size
    segments, skipped = [(0, 0)], 0
    for first, header_bytes in meta.headers:
        skipped += header_bytes
        segments.append((first * stride, first * stride + skipped))
    n_bytes = data.size - skipped - meta.trailing_bytes
    if n_bytes < segments[-1][0]:
        raise BadRecording(
            data.name, "truncated: too short for its header and trailing bytes; copy it again"
        )
    n_samples = n_bytes // stride
    if verify and n_samples < meta.min_samples:
        raise BadRecording(
            data.name,
            f"truncated: {n_samples:,} samples where the metadata describes {meta.min_samples:,}; "
            "copy it again, or use `verify=False`",
        )
    if verify and meta.sha512 and data.sha512() != meta.sha512.strip().lower():
        raise BadRecording(
            data.name,
            "its checksum is not core:sha512, so it is truncated or changed; "
            "copy it again, or use `verify=False`",
        )
    tracks.count_samples(data.name, n_bytes, meta.sample_type, meta.n_antennas)
    samples = data.spliced(segments, n_bytes)
    track = tracks.interleaved(samples, meta.sample_type, meta.n_antennas, n_samples)
    track.sample_rate, track.captures = meta.sample_rate, meta.captures
    return track


def _collection(folder: _Folder, name: str, verify: bool) -> list[tracks.Track]:
    source = folder.open(name)
    members: dict[str, str | None] = {}
    for base, sha512 in sigmf_metadata.parse_collection(source.name, source.metadata()):
        member = folder.find(
            base if base.lower().endswith(META) else base + META, source.name, name
        )
        if member in members:
            raise BadRecording(source.name, f"lists {brief(base)} twice; list each antenna once")
        members[member] = sha512
    return [_recording(folder, member, verify, sha512) for member, sha512 in members.items()]


def _in_counting_order(name: str) -> list[str]:
    return [word.zfill(20) if word.isdigit() else word for word in re.split(r"(\d+)", name)]


def read_archive(archive: Blob, verify: bool, cleanup: ExitStack) -> list[tracks.Track]:
    members = archives.members(archive, cleanup)
    folder = _Folder(members, members.__getitem__)
    collections = [name for name in members if name.lower().endswith(COLLECTION)]
    if len(collections) > 1:
        raise BadRecording(archive.name, "holds several collections; unpack it and choose one")
    if collections:
        return _collection(folder, collections[0], verify)
    names = sorted((n for n in members if n.lower().endswith(META)), key=_in_counting_order)
    whole_number(archive.name, f"the number of {META} files", len(names), 1, MAX_ANTENNAS)
    return [_recording(folder, name, verify) for name in names]


def read(blob: Blob, verify: bool, cleanup: ExitStack) -> list[tracks.Track]:
    path = Path(blob.name)
    if path.name.lower().endswith(ARCHIVES):
        return read_archive(blob, verify, cleanup)

    def open_beside(name: str) -> Blob:
        if not name.lower().endswith((META, COLLECTION)):
            return Blob.of_file(path.parent / name, cleanup)
        with ExitStack() as briefly:  # a collection may have more files than can be open at once
            text = Blob.of_file(path.parent / name, briefly).metadata()
        return Blob(str(path.parent / name), len(text), lambda at, n: text[at : at + n])

    folder = _Folder(os.listdir(path.parent), open_beside)
    if path.name.lower().endswith(COLLECTION):
        return _collection(folder, path.name, verify)
    is_meta = path.name.lower().endswith(META)
    name = path.name if is_meta else folder.find(path.name[: -len(DATA)] + META, blob.name)
    return [_recording(folder, name, verify)]
