# SPDX-License-Identifier: GPL-3.0-or-later
"""Raw samples that are used while their pipes are still open."""

from __future__ import annotations

import bisect
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from gnuradio.vblast._recordings import pipes, readers
from gnuradio.vblast._recordings.opening import Plan
from gnuradio.vblast._recordings.recording import Recording
from gnuradio.vblast._recordings.sample_types import SampleType
from gnuradio.vblast._recordings.storage import PIECE, Blob

_ENDLESS = 2**53  # samples
_HEAD = 4096  # bytes, in which a format is recognised
_SHORT_HEAD = 512  # must do if the pipe pauses, since one frame may be shorter than _HEAD
_HEAD_PATIENCE = 0.2  # seconds
_PATIENCE = 0.05  # seconds that `take` waits
_SKIPS_KEPT = 4096


class Stream:
    """Like a Recording that can be read only once, from its start, and may have no end.

    Attributes:
        n_antennas: how many were chosen.
        recording: describes the samples, as one without an end. It is not for reading.
        n_skipped: the samples that were lost because `take` came too late for them.
    """

    def __init__(
        self, plan: Plan, intake: pipes.Intake, strides: dict[Path, int], cleanup: ExitStack
    ) -> None:
        """`strides` has the bytes of each pipe that one sample of all its antennas takes."""
        self._plan, self._intake = plan, intake
        self._header = plan.request.header_bytes
        endless = {
            path: Blob(pipe.name, self._header + _ENDLESS * strides[path], pipe.fetch)
            for path, pipe in intake.pipes.items()
        }
        with intake.changed:
            self.recording = plan.open(endless, ExitStack())
        self._strides = {pipe: strides[path] for path, pipe in intake.pipes.items()}
        by_name = {pipe.name: pipe for pipe in self._strides}
        self._tracks = [(track, by_name[track.name]) for track, _, _ in self.recording._antennas]
        delays = [delay for _, _, delay in self.recording._antennas]
        # Sample n takes the pipes' samples from n + _earliest to n + _latest.
        self._earliest = self.recording._start - max(*delays, 0)
        self._latest = self.recording._start - min(*delays, 0)
        self._position = self._n_kept = self.n_skipped = 0
        self._skips: list[tuple[int, int]] = []  # the samples taken, and skipped, by then
        self.n_antennas = self.recording.n_antennas
        self.keep(0)
        self._cleanup = cleanup.pop_all()

    def _byte(self, pipe: pipes.Pipe, sample: int) -> int:
        return self._header + max(sample, 0) * self._strides[pipe]

    def _n_arrived(self, pipe: pipes.Pipe) -> int:
        return max(pipe.size - self._header, 0) // self._strides[pipe]

    def keep(self, n_bytes: int) -> None:
        """Asks for about so many bytes of the first samples in what `finish` returns."""
        self._n_kept = -(-n_bytes // sum(self._strides.values()))
        for pipe in self._strides:
            samples = (
                self._byte(pipe, self._earliest),
                self._byte(pipe, self._latest + self._n_kept),
            )
            pipe.kept = range(self._header + _HEAD), range(*samples)

    def never_wait(self) -> None:
        """From now on the pipes are always read, and what is not taken in time is skipped."""
        with self._intake.changed:
            self._intake.drops = True
            self._intake.changed.notify_all()

    def _end(self) -> int:
        """As far as it is known."""
        ended = [self._n_arrived(pipe) for _, pipe in self._tracks if pipe.has_ended]
        return min([self.recording.n_samples, *(n - self.recording._start for n in ended)])

    def _ready(self) -> int:
        """The end of the samples that can be read now."""
        coming = [self._n_arrived(pipe) for _, pipe in self._tracks if not pipe.has_ended]
        return min([self._end(), *(n - self._latest for n in coming)])

    def _skip_what_is_lost(self) -> None:
        first = self._position
        for _, pipe in self._tracks:
            if pipe.first > self._byte(pipe, first + self._earliest):
                first = -(-(pipe.first - self._header) // self._strides[pipe]) - self._earliest
        first = min(first, self._end())
        if first > self._position:
            n_taken = self._position - self.n_skipped
            self.n_skipped += first - self._position
            self._skips = [*self._skips[-_SKIPS_KEPT:], (n_taken, self.n_skipped)]
            self._position = first

    def skipped_before(self, sample: int) -> int:
        """How many went missing before a recent one, which is counted without them."""
        skips = self._skips
        place = bisect.bisect_right(skips, sample, key=lambda skip: skip[0])
        return skips[place - 1][1] if place else 0

    def take(self, most: int) -> np.ndarray | None:
        """The next samples, `[antenna, sample]`: none after a short wait, and None at the end."""
        intake = self._intake
        with intake.changed:
            for pipe in self._strides:
                pipe.used = self._byte(pipe, self._position + self._earliest)
            # If one pipe stays empty, its writer may be waiting for room in another.
            intake.spills = not intake.wait(
                lambda: self._ready() > self._position or self._end() <= self._position, _PATIENCE
            )
            if intake.drops:
                self._skip_what_is_lost()
            if self._end() <= self._position:
                return None
            for track, pipe in self._tracks:
                track.n_samples = self._n_arrived(pipe)
            count = min(max(self._ready() - self._position, 0), most)
            samples = self.recording.read(self._position, count)
            self._position += count
            return samples

    def finish(self) -> Recording:
        """After the end: checks the pipes as files are checked, and returns what was kept."""
        shortest = self.recording._start + self._end()
        self._intake.spills = True
        self._intake.wait(
            lambda: all(
                pipe.has_ended or self._n_arrived(pipe) > shortest for _, pipe in self._tracks
            )
        )
        self._intake.close()
        blobs = {}
        for path, pipe in self._intake.pipes.items():
            blob = blobs[path] = pipe.blob()
            if not pipe.has_ended:  # so it is no fault that it stops in the middle of a sample
                blob.size = self._byte(pipe, max(self._n_arrived(pipe), 1))
        recording = self._plan.open(blobs, ExitStack())
        recording.n_samples = min(recording.n_samples, self._n_kept)
        return recording

    @property
    def is_kept_whole(self) -> bool:
        return self._position <= self._n_kept

    def close(self) -> None:
        self._cleanup.close()


def open_input(plan: Plan) -> Recording | Stream:
    """A Stream if all the files are pipes of interleaved raw samples."""
    request = plan.request
    with ExitStack() as cleanup:
        intake = plan.intake(cleanup)
        can_pause = all(
            pipes.is_pipe(path) and not pipes.is_redirected_file(path) for path in plan.files
        )
        if request.planar or not can_pause:
            return plan.open(intake.drain(), cleanup)
        intake.wait_for_bytes(request.header_bytes + _SHORT_HEAD)
        intake.wait_for_bytes(request.header_bytes + _HEAD, _HEAD_PATIENCE)
        with intake.changed:
            is_raw = all(
                pipe.size >= request.header_bytes + _SHORT_HEAD
                and readers.is_raw(path, pipe.blob(), request, cleanup)
                for path, pipe in intake.pipes.items()
            )
        if not is_raw:
            return plan.open(intake.drain(), cleanup)
        strides = {}
        for path in intake.pipes:
            sample_type = request.sample_type or SampleType.of_extension(path)
            if sample_type is None:  # which `open` refuses, without waiting for the end
                return plan.open(intake.drain(request.header_bytes + PIECE), cleanup)
            strides[path] = sample_type.size * (request.layout.n_antennas or 1)
        return Stream(plan, intake, strides, cleanup)


def description_of(samples: Recording | Stream) -> Recording:
    """What has the sample rate and the captures."""
    return samples.recording if isinstance(samples, Stream) else samples
