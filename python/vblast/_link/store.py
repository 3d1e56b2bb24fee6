# SPDX-License-Identifier: GPL-3.0-or-later
"""What `--save` keeps of every kind of frame."""

from __future__ import annotations

import abc
from typing import Any, ClassVar

import numpy as np

from gnuradio.vblast._files import PathLike, whole_file


class Store(abc.ABC):
    """`COLUMNS` has the keys to save, each with what stands in for it where a frame has none."""

    COLUMNS: ClassVar[dict[str, Any]] = {
        "start": -1,
        "time": np.nan,
        "rx_freq": np.nan,
        "status": "",
        "snr_db": np.nan,
        "freq_offset": np.nan,
        "level_dbfs": np.nan,
    }

    def __init__(self) -> None:
        self.frames: list[dict[str, Any]] = []

    def keep(self, message: dict[str, Any], **own: Any) -> None:
        columns = {key: message.get(key, absent) for key, absent in self.COLUMNS.items()}
        self.frames.append(columns | own)

    @abc.abstractmethod
    def arrays(self) -> dict[str, Any]:
        """The `version`, and whatever is saved beside the columns."""

    def save(self, path: PathLike, overwrite: bool) -> None:
        columns = {key: [frame[key] for frame in self.frames] for key in self.COLUMNS}
        with whole_file(path, overwrite) as file:
            np.savez(file, **columns, **self.arrays())
