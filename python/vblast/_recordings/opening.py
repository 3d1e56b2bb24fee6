# SPDX-License-Identifier: GPL-3.0-or-later
"""`open_recording`: picks each file's reader, and checks that the files belong together."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from gnuradio.vblast._files import PathLike
from gnuradio.vblast._recordings import pipes, readers, sigmf
from gnuradio.vblast._recordings.arrays import Layout
from gnuradio.vblast._recordings.checks import (
    MAX_ANTENNAS,
    BadRecording,
    rate_or_none,
    whole_number,
)
from gnuradio.vblast._recordings.recording import Recording
from gnuradio.vblast._recordings.sample_types import SampleType
from gnuradio.vblast._recordings.storage import Blob
from gnuradio.vblast._recordings.tracks import Track


def open_recording(
    paths: PathLike | Iterable[PathLike],
    *,
    dtype: str | None = None,
    n_antennas: int | None = None,
    variable: str | Sequence[str] | None = None,
    antenna_axis: int | None = None,
    antennas: Iterable[int] | None = None,
    start: int = 0,
    count: int | None = None,
    delays: Iterable[int] | None = None,
    sample_rate: float | None = None,
    verify: bool = True,
    planar: bool = False,
    header_bytes: int = 0,
) -> Recording:
    """Opens SigMF, .npy, .mat, HDF5, WAV, File Meta Sink, CSV or raw files.

    Args:
        paths: one file, or several whose antennas follow one another in that order.
            "-" is standard input. It and pipes are first read to their end, or to `count`.
        dtype: a raw file's samples: cf32, cf64, sc16, sc16q11, sc8 or cu8, with _be for
            big-endian. By default the extension names it. Integers are scaled to -1 to 1.
        n_antennas: how many the files hold in all. A raw file holds one unless this says
            that more are interleaved; other formats are checked against it.
        variable: the array in a .mat or HDF5 file, such as "rx" or "capture.iq", or several.
            "I+Q" joins two real arrays. By default, the only complex one.
        antenna_axis: 0 for [antenna, sample], 1 for [sample, antenna]. By default, the shorter.
        antennas: those to use, counted from 0, in the order wanted.
        start, count: the first sample to use, and how many at most.
        delays: whole samples for each antenna in use. A positive delay makes it later, a
            negative one earlier, and zeros fill the gap.
        sample_rate: in Hz, in place of what the files say.
        verify: whether to compare SigMF data with its checksum and described length.
        planar: whether a raw file holds one antenna after another, not interleaved.
        header_bytes: how many bytes to skip before a raw file's samples.

    Warns if a file is cut off, and uses its whole samples.

    Raises:
        ValueError or OSError, with one line that names the file, the cause and the remedy.
    """
    plan = Plan(
        paths,
        dtype=dtype,
        n_antennas=n_antennas,
        variable=variable,
        antenna_axis=antenna_axis,
        antennas=antennas,
        start=start,
        count=count,
        delays=delays,
        sample_rate=sample_rate,
        verify=verify,
        planar=planar,
        header_bytes=header_bytes,
    )
    with ExitStack() as cleanup:
        return plan.open(plan.intake(cleanup).drain(), cleanup)


class Plan:
    """The arguments of `open_recording`, checked as far as they can be without the files."""

    def __init__(
        self,
        paths: PathLike | Iterable[PathLike],
        *,
        dtype: str | None,
        n_antennas: int | None,
        variable: str | Sequence[str] | None,
        antenna_axis: int | None,
        antennas: Iterable[int] | None,
        start: int,
        count: int | None,
        delays: Iterable[int] | None,
        sample_rate: float | None,
        verify: bool,
        planar: bool,
        header_bytes: int,
        frequency: float | None = None,
    ) -> None:
        """`frequency` replaces the centre frequencies that the files give. 0 removes them."""
        files = _files(paths)
        name = pipes.label(files[0]) + (f" and {len(files) - 1} more" if len(files) > 1 else "")
        variables = [variable] if isinstance(variable, str) else list(variable or ())
        sample_type = None if dtype is None else SampleType.named(name, "`dtype`", dtype)
        each = None
        if n_antennas is not None:
            n_antennas = whole_number(name, "`n_antennas`", n_antennas, 1, MAX_ANTENNAS)
            each = n_antennas // (len(files) * max(len(variables), 1)) or None
        if antenna_axis is not None:
            antenna_axis = whole_number(name, "`antenna_axis`", antenna_axis, -2, 1) % 2
        self._sample_rate = rate_or_none(name, "`sample_rate`", sample_rate)
        header_bytes = whole_number(name, "`header_bytes`", header_bytes)
        self.request = readers.Request(
            sample_type, Layout(each, antenna_axis), variables, verify, bool(planar), header_bytes
        )
        self.files = files
        self._frequency = frequency
        self._name, self._n_antennas, self._start, self._count = name, n_antennas, start, count
        self._antennas = None if antennas is None else list(antennas)
        self._delays = None if delays is None else list(delays)

    def intake(self, cleanup: ExitStack) -> pipes.Intake:
        """Begins to read the files that are pipes."""
        piped = [path for path in self.files if pipes.is_pipe(path)]
        span = self._start, self._count, self._delays or []
        return pipes.Intake(piped, _bytes_wanted(self._name, piped, self.request, *span), cleanup)

    def open(self, piped: Mapping[Path, Blob], cleanup: ExitStack) -> Recording:
        """`piped` has the bytes of the pipes. The recording takes over `cleanup`."""
        name, sample_rate = self._name, self._sample_rate
        tracks = [
            track
            for path in self.files
            for track in readers.read(
                path, piped.get(path) or Blob.of_file(path, cleanup), self.request, cleanup
            )
        ]
        chosen = _choose(name, tracks, self._n_antennas, self._antennas)
        used = [track for track, _ in chosen]
        start, count = _span(name, used, self._start, self._count)
        delays = [0] * len(chosen) if self._delays is None else self._delays
        if len(delays) != len(chosen):
            raise BadRecording(
                name, f"`delays` has {len(delays)} values for {len(chosen)} antennas; give one each"
            )
        delayed = [
            (track, row, whole_number(name, "a delay", d, 1 - track.n_samples, track.n_samples - 1))
            for (track, row), d in zip(chosen, delays, strict=True)
        ]
        for track in tracks if sample_rate else ():
            track.captures = [replace(capture, rate=sample_rate) for capture in track.captures]
        for track in tracks if self._frequency is not None else ():
            track.captures = [replace(c, frequency=self._frequency or None) for c in track.captures]
        rate = sample_rate or _shared_rate(used)
        return Recording(name, delayed, start, count, rate, cleanup.pop_all())


def _files(paths: PathLike | Iterable[PathLike]) -> list[Path]:
    names = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not names or "" in names:
        raise ValueError("the recording's file name is empty; name a file")
    files = [Path(name) for name in names]
    # SigMF recordings go by their base name too, and a wildcard gives both files of a pair.
    files = [
        Path(f"{path}{sigmf.META}")
        if not path.exists() and Path(f"{path}{sigmf.META}").exists()
        else path
        for path in files
    ]
    # It gives a File Meta Sink's detached headers too.
    detached = {path: path.with_suffix("") for path in files if path.suffix == readers.HEADERS}
    files = [detached.get(path, path) for path in files if detached.get(path) not in files]
    described = {path.with_suffix("") for path in files if path.suffix.lower() == sigmf.META}
    return [
        path
        for path in files
        if path.suffix.lower() != sigmf.DATA or path.with_suffix("") not in described
    ]


def _bytes_wanted(
    name: str,
    paths: Sequence[Path],
    request: readers.Request,
    start: int,
    count: int | None,
    delays: Sequence[int],
) -> int | None:
    """Where to stop reading pipes of raw samples, which may never end."""
    types = [request.sample_type or SampleType.of_extension(path) for path in paths]
    if count is None or request.planar or not types or None in types:
        return None
    ahead = max([0, *(-whole_number(name, "a delay", delay, -(2**63)) for delay in delays)])
    n_samples = whole_number(name, "`start`", start) + whole_number(name, "`count`", count, 1)
    stride = (request.layout.n_antennas or 1) * max(kind.size for kind in types if kind)
    return request.header_bytes + (n_samples + ahead) * stride


def _choose(
    name: str, tracks: Sequence[Track], n_antennas: int | None, antennas: Iterable[int] | None
) -> list[tuple[Track, int]]:
    """The track and row of each antenna to use."""
    seen = set()
    for track in tracks:
        if track.name in seen:
            raise BadRecording(track.name, "is given twice; name each antenna's samples once")
        seen.add(track.name)
    total = sum(track.n_antennas for track in tracks)
    whole_number(name, "the number of antennas", total, 1, MAX_ANTENNAS)
    if n_antennas not in (None, total):
        raise BadRecording(
            name,
            f"holds {total} antenna(s), not {n_antennas}; "
            "correct `n_antennas`, and pick some with `antennas`",
        )
    rows = [(track, row) for track in tracks for row in range(track.n_antennas)]
    if antennas is None:
        return rows
    indices = [whole_number(name, "an entry of `antennas`", n, 0, total - 1) for n in antennas]
    if not indices or len(set(indices)) < len(indices):
        raise BadRecording(name, "`antennas` is empty or repeats one; name each once")
    return [rows[index] for index in indices]


def _span(name: str, tracks: Sequence[Track], start: int, count: int | None) -> tuple[int, int]:
    shortest = min(tracks, key=lambda track: track.n_samples)
    longest = max(tracks, key=lambda track: track.n_samples)
    if shortest.n_samples == 0:
        raise BadRecording(shortest.name, "holds no samples; record it again")
    start = whole_number(name, "`start`", start, 0, shortest.n_samples - 1)
    wanted = longest.n_samples - start
    if count is not None:
        wanted = min(wanted, whole_number(name, "`count`", count, 1))
    if start + wanted > shortest.n_samples:
        raise BadRecording(
            shortest.name,
            f"unequal lengths: {shortest.n_samples:,} samples, but {longest.name} has "
            f"{longest.n_samples:,}; if they began together, set `count` to "
            f"{shortest.n_samples - start}",
        )
    return start, wanted


def _shared_rate(tracks: Sequence[Track]) -> float | None:
    rated = [track for track in tracks if track.sample_rate]
    for track in rated:
        if track.sample_rate != rated[0].sample_rate:
            raise BadRecording(
                track.name,
                f"sampled at {track.sample_rate} Hz, but {rated[0].name} at "
                f"{rated[0].sample_rate} Hz; use files of one capture, or give `sample_rate`",
            )
    return rated[0].sample_rate if rated else None
