# SPDX-License-Identifier: GPL-3.0-or-later
"""Parses and checks the JSON of SigMF recordings and collections."""

from __future__ import annotations

import difflib
import json
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from gnuradio.vblast._files import decode_text
from gnuradio.vblast._recordings.captures import Capture, UnknownZone, hertz, parse_time
from gnuradio.vblast._recordings.checks import (
    MAX_ANTENNAS,
    BadRecording,
    brief,
    rate_or_none,
    warn,
    whole_number,
)
from gnuradio.vblast._recordings.sample_types import SampleType

_KEYS = {
    "global": "author collection data_doi dataset datatype description extensions geolocation hw "
    "license meta_doi metadata_only num_channels offset recorder sample_rate sha512 "
    "trailing_bytes version",
    "captures": "datetime frequency geolocation global_index header_bytes latitude length "
    "longitude sample_count sample_start",
    "collection": "author collection_doi description extensions license streams version",
}
RATE_KEY = "vblast:sample_rate"  # of a capture: SigMF itself has one rate for a whole recording
_KINDS: dict[type, str] = {dict: "a JSON object", list: "a JSON array", str: "a string"}
# Extensions that describe the signal without changing how its samples are stored.
_DESCRIPTIVE = ("adsb", "antenna", "capture_details", "ntia-", "signal", "spatial", "traceability")


@dataclass(frozen=True)
class Metadata:
    sample_type: SampleType
    n_antennas: int
    sample_rate: float | None
    dataset: str | None
    sha512: str | None
    headers: list[tuple[int, int]]  # a sample, and the bytes to skip before it
    trailing_bytes: int
    min_samples: int  # as far as the captures and annotations reach
    captures: list[Capture]


def _typed(name: str, what: str, value: Any, kind: type) -> Any:
    if not isinstance(value, kind):
        found = "missing" if value is None else brief(value)
        raise BadRecording(name, f"{what} is {found}; make it {_KINDS[kind]}")
    return value


def _document(name: str, data: bytes) -> dict[str, Any]:
    def without_conflicts(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        result = dict(pairs)
        for key, value in pairs if len(result) < len(pairs) else ():
            if result[key] != value:
                raise ValueError(f"{brief(key)} has two values")
        return result

    text = decode_text(data, name)
    try:
        document = json.loads(text, object_pairs_hook=without_conflicts)
    except (ValueError, RecursionError) as error:
        raise BadRecording(name, f"not valid JSON ({error}); mend it or copy it again") from None
    return dict(_typed(name, "the top level", document, dict))


def _check_keys(name: str, section: str, keys: set[str]) -> None:
    """Other namespaces are free, but a misspelt core key could change what the bytes mean."""
    known = [f"core:{key}" for key in _KEYS[section].split()]
    for key in sorted(keys.difference(known)):
        tidy = key.strip().lower()
        if tidy.startswith("core:") or f"core:{tidy}" in known:
            near = difflib.get_close_matches(tidy[:80], known, n=1, cutoff=0.75)
            remedy = f"did you mean {near[0]}?" if near else "remove it or change its namespace"
            raise BadRecording(name, f"unknown key {brief(key)} in {section}; {remedy}")


def _section(name: str, document: dict[str, Any], section: str) -> dict[str, Any]:
    fields: dict[str, Any] = _typed(name, f'"{section}"', document.get(section), dict)
    _check_keys(name, section, set(fields))
    extensions = fields.get("core:extensions")
    for extension in extensions if isinstance(extensions, list) else ():
        if isinstance(extension, dict) and extension.get("optional") is False:
            label = extension.get("name")
            if not (isinstance(label, str) and label.startswith(_DESCRIPTIVE)):
                raise BadRecording(
                    name,
                    f"needs the unknown extension {brief(label)}; "
                    'set its "optional" to true if the samples are stored plainly',
                )
    return fields


def _objects(name: str, document: dict[str, Any], section: str) -> list[dict[str, Any]]:
    entries = document.get(section, [])
    entries = [entries] if isinstance(entries, dict) else entries  # as MATLAB's jsonencode has it
    _typed(name, f'"{section}"', entries, list)
    return [_typed(name, f'an entry of "{section}"', entry, dict) for entry in entries]


def _text(name: str, fields: dict[str, Any], key: str) -> str | None:
    return None if fields.get(key) is None else str(_typed(name, key, fields[key], str))


def _date(name: str, text: Any, verify: bool) -> Fraction | None:
    """A date in an unknown zone would be hours off, and one that is no date harms nothing."""
    try:
        return None if text in (None, "") else parse_time(text)
    except ValueError as error:
        problem = f"core:datetime is {brief(text)}, and {error}"
        remedy = "write it as 2024-05-01T12:00:00Z or with an offset such as +02:00"
        if verify and isinstance(error, UnknownZone):
            raise BadRecording(name, f"{problem}; {remedy}, or use `verify=False`") from None
        warn(name, f"{problem}, so it is left out; {remedy}")
        return None


def _timeline(
    name: str, starts: list[int], entries: list[dict[str, Any]], rate: float | None, verify: bool
) -> list[Capture]:
    """A capture with no date is timed by core:global_index, which counts lost samples too."""
    timeline, last_index = [Capture(rate=rate)], None
    for start, entry in sorted(zip(starts, entries, strict=True), key=lambda pair: pair[0]):
        last, index = timeline[-1], entry.get("core:global_index")
        unbroken = start if last_index is None else last_index + start - last.sample
        index = index if isinstance(index, int) and 0 <= index < 2**63 else unbroken
        time = _date(name, entry.get("core:datetime"), verify)
        if time is None and last_index is not None:
            if last.time is None and index != unbroken:  # so the gap counts from sample 0
                timeline[0] = replace(timeline[0], time=Fraction(0))
                last = replace(last, time=timeline[0].at(last.sample).time)
            time = last.at(last.sample + index - last_index).time
        own_rate = abs(hertz(entry.get(RATE_KEY)) or 0) or rate
        if start == last.sample:
            timeline.pop()
        time = time if time is None or time < 2**63 else None
        timeline.append(Capture(start, time, own_rate, hertz(entry.get("core:frequency"))))
        last_index = index
    return timeline


def parse_recording(name: str, data: bytes, verify: bool) -> Metadata:
    def number(fields: dict[str, Any], key: str) -> int:
        return whole_number(name, key, fields.get(key, 0))

    document = _document(name, data)
    fields = _section(name, document, "global")
    for key in document.keys() - {"global", "captures", "annotations"}:
        if difflib.get_close_matches(key[:80].lower(), ["captures"], cutoff=0.75):
            raise BadRecording(name, f"unknown key {brief(key)}; did you mean captures?")
    dataset = _text(name, fields, "core:dataset")
    if fields.get("core:metadata_only") is True and not dataset:
        raise BadRecording(name, "is marked core:metadata_only; get the recording with its samples")
    captures = _objects(name, document, "captures")
    _check_keys(name, "captures", {key for capture in captures for key in capture})
    starts = [number(capture, "core:sample_start") for capture in captures]
    ends = [
        number(note, "core:sample_start") + number(note, "core:sample_count")
        for note in _objects(name, document, "annotations")
    ]
    # Indices count from core:offset, though some writers count captures from the file's start.
    offset = number(fields, "core:offset")
    if min(starts, default=0) >= offset:
        starts = [start - offset for start in starts]
    skips = [number(capture, "core:header_bytes") for capture in captures]
    datatype = _typed(name, "core:datatype", fields.get("core:datatype"), str)
    channels = fields.get("core:num_channels", 1)
    rate = rate_or_none(name, "core:sample_rate", fields.get("core:sample_rate"))
    return Metadata(
        sample_type=SampleType.named(name, "core:datatype", datatype),
        n_antennas=whole_number(name, "core:num_channels", channels, 1, MAX_ANTENNAS),
        sample_rate=rate,
        dataset=dataset,
        sha512=_text(name, fields, "core:sha512"),
        headers=sorted(header for header in zip(starts, skips, strict=True) if header[1]),
        trailing_bytes=number(fields, "core:trailing_bytes"),
        min_samples=max([*starts, max(ends, default=0) - offset]),
        captures=_timeline(name, starts, captures, rate, verify),
    )


def parse_collection(name: str, data: bytes) -> list[tuple[str, str | None]]:
    """Each recording's base name, and the SHA-512 of its metadata if that is given."""
    fields = _section(name, _document(name, data), "collection")
    streams = _typed(name, "core:streams", fields.get("core:streams"), list)
    whole_number(name, "the length of core:streams", len(streams), 1, MAX_ANTENNAS)
    result = []
    for stream in streams:
        if isinstance(stream, list):  # the older form, [name, hash]
            stream = dict(zip(("name", "hash"), stream, strict=False))
        _typed(name, "an entry of core:streams", stream, dict)
        base = _typed(name, "a stream's name", stream.get("name"), str)
        result.append((base, _text(name, stream, "hash")))
    return result
