# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads what GNU Radio's File Meta Sink writes, with its headers inline or in NAME.hdr."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pmt

from gnuradio import blocks
from gnuradio.vblast._recordings import captures, signatures, tracks
from gnuradio.vblast._recordings.checks import (
    MAX_ANTENNAS,
    BadRecording,
    parsing,
    warn,
    whole_number,
)
from gnuradio.vblast._recordings.sample_types import SampleType
from gnuradio.vblast._recordings.storage import PIECE, Blob

_FIXED = blocks.METADATA_HEADER_SIZE
_PARTS = {
    int(blocks.GR_FILE_BYTE): "i1",
    int(blocks.GR_FILE_SHORT): "i2",
    int(blocks.GR_FILE_INT): "i4",
    int(blocks.GR_FILE_LONG): "i4",
    int(blocks.GR_FILE_FLOAT): "f4",
    int(blocks.GR_FILE_DOUBLE): "f8",
}
# The extra dictionary may hold any tag, of any claimed size, so it is searched and not parsed.
_FREQUENCY = re.compile(rb"\x02\x00\x07rx_freq(\x03.{4}|[\x04\x0b\x0d].{8})", re.DOTALL)


def _header_at(blob: Blob, position: int) -> bool:
    return bool(signatures.FILE_META.match(blob.fetch(position, min(16, blob.size - position))))


def _header(blob: Blob, position: int) -> dict[str, Any]:
    if not _header_at(blob, position):
        raise ValueError(f"no header at byte {position:,}")
    fixed = pmt.deserialize_str(blob.read(position, _FIXED))
    header = {key: pmt.to_python(_entry(fixed, key)) for key in ("size", "type", "cplx")}
    for key, low in ("strt", _FIXED), ("bytes", 0):
        header[key] = whole_number(blob.name, key, pmt.to_python(_entry(fixed, key)), low)
    header["changes"] = captures.changes_in((key, _entry(fixed, key)) for key in captures.KEYS)
    extras = blob.read(position, min(header["strt"], blob.size - position, PIECE))
    if found := _FREQUENCY.search(extras):
        header["changes"]["frequency"] = captures.hertz(
            pmt.to_python(pmt.deserialize_str(found[1]))
        )
    return header


def _entry(dictionary: Any, key: str) -> Any:
    return pmt.dict_ref(dictionary, pmt.intern(key), pmt.PMT_NIL)


def _segments(data: Blob, headers: Blob) -> Iterator[tuple[dict[str, Any], int, int]]:
    """Each header, and the first byte and the length of its samples."""
    position = start = 0
    while position + _FIXED <= headers.size:
        header = _header(headers, position)
        position += header["strt"]
        start = position if data is headers else start
        length, left = header["bytes"], max(data.size - start, 0)
        if length > left:
            warn(data.name, f"truncated: its last {length - left:,} byte(s) are missing")
            yield header, start, left
            return
        if not length and not (position < headers.size and _header_at(headers, position)):
            length = left  # the sink fills in the last length only when it is closed
        yield header, start, length
        start += length
        position = start if data is headers else position
    if start < data.size:
        warn(data.name, f"truncated: its last {data.size - start:,} byte(s) have no whole header")


def _without_stale_times(
    segments: Iterator[tuple[dict[str, Any], int, int]],
) -> Iterator[tuple[dict[str, Any], int, int]]:
    """Leaves a time only in the headers that got it from a tag.

    The sink begins a segment at any tag, and repeats the last header's time there. After a full
    segment it adds that segment's duration to the last header's time, however stale that was.
    """
    last = captures.Capture()
    n_items = 0
    for header, start, length in segments:
        changes = header["changes"]
        own = captures.Capture(n_items, changes.get("time"), changes.get("rate"))
        if own.time == last.time or last.samples_lost_before(own) == 0:
            changes.pop("time", None)
        last = own
        n_items += length // max(header["size"], 1)
        yield header, start, length


def read(
    data: Blob, headers: Blob, sample_type: SampleType | None, n_antennas: int | None
) -> tracks.Track:
    """A vector's elements are antennas. Plain items may be `n_antennas` that take turns."""
    with parsing(headers.name, "from a File Meta Sink"):
        first = _header(headers, 0)
        if first["type"] not in _PARTS:
            raise ValueError("an unknown item type")
        stored = SampleType(np.dtype(_PARTS[first["type"]]))
        if sample_type and sample_type.part == stored.part:
            stored = sample_type
        elif not first["cplx"]:
            raise BadRecording(
                data.name,
                f"its header says real-valued; if I and Q take turns, set `dtype` to {stored.name}",
            )
        n_antennas = first["size"] // stored.size if first["size"] > stored.size else n_antennas
        n_antennas = whole_number(data.name, "the vector length", n_antennas or 1, 1, MAX_ANTENNAS)
        stride = n_antennas * stored.size
        runs, timeline, n_bytes = [], [captures.Capture()], 0
        for header, start, length in _without_stale_times(_segments(data, headers)):
            if any(header[key] != first[key] for key in ("size", "type", "cplx")):
                raise ValueError("the item type changes")
            changes = header["changes"]
            if "rate" in changes:  # which counts items
                changes["rate"] *= first["size"] / stride
            captures.extend(timeline, n_bytes // stride, **changes)
            if length:
                runs.append((n_bytes, start))
                n_bytes += length
    n_samples = tracks.count_samples(data.name, n_bytes, stored, n_antennas)
    track = tracks.interleaved(data.spliced(runs, n_bytes), stored, n_antennas, n_samples)
    track.sample_rate, track.captures = timeline[0].rate, timeline
    return track
