# SPDX-License-Identifier: GPL-3.0-or-later
"""Where `rx --payload` puts the packets."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from gnuradio.vblast import _files
from gnuradio.vblast._link import outlets
from gnuradio.vblast._link.reassembly import Reassembly


def _is_pipe_or_device(path: Path) -> bool:
    return _files.is_standard_output(path) or (path.exists() and not path.is_file())


def _partial_name(path: Path, overwrite: bool) -> Path:
    """What is incomplete never takes the name of the whole, nor replaces an earlier part."""
    if _files.is_standard_output(path):
        return path
    folder = Path() if _is_pipe_or_device(path) else path.parent
    partial, number = folder / f"{path.name}.partial", 1
    while partial.exists() and not overwrite:
        number += 1
        partial = folder / f"{path.name}.partial{number}"
    return partial


class Payload:
    """The packets of a recording are put in order, and written at the end.

    Those of a stream are written as they come: to a pipe once and for all, and otherwise to the
    partial file, which is put in order at the end.
    """

    def __init__(self, args: argparse.Namespace, streams: bool, live: bool) -> None:
        self._path: Path | None = args.payload
        self._overwrite: bool = args.overwrite
        self._streams = streams
        self._partial: Path | None = None
        self.outlet: outlets.Outlet | None = None
        self._is_final = False  # whether what has been written stays as it is
        if streams and self._path and _is_pipe_or_device(self._path):
            self.outlet, self._is_final = outlets.open_outlet(self._path, live=live), True
        keeps = bool(self._path) and not self._is_final
        self.packets = Reassembly(keeps_bytes=keeps, forgets=streams and not (keeps or args.json))

    def add(self, pdus: list[dict[str, Any]]) -> None:
        new = [pdu["payload"].tobytes() for pdu in pdus if self.packets.add(pdu)]
        if self._streams and self._path:
            if self.outlet is None:
                self._partial = _partial_name(self._path, self._overwrite)
                self.outlet = outlets.open_outlet(self._partial)
            self.outlet.write(new)

    @property
    def n_out_of_order(self) -> int:
        return self.packets.n_late if self._is_final else 0

    def finish(self, complete: bool) -> list[Path]:
        """Returns the files that were written."""
        if self._path is None:
            return []
        if self._is_final:
            return [self._path]
        path = self._path if complete else self._partial
        path = path or _partial_name(self._path, self._overwrite)
        with _files.whole_file(path, self._overwrite or path == self._partial) as file:
            self.packets.write(file)
        if complete and self._partial:
            self._partial.unlink(missing_ok=True)
        return [path]

    def close(self) -> None:
        self.packets.close()
        if self.outlet:
            self.outlet.close()
