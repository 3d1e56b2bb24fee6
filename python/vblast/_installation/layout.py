# SPDX-License-Identifier: GPL-3.0-or-later
"""Where this copy of gr-vblast is, and what it was built for."""

from __future__ import annotations

import configparser
import os
import sys
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Layout:
    version: str
    package: Path
    blocks: Path
    examples: Path
    manual: Path
    gnuradio_python: str  # runs GRC and its flowgraphs; a virtual environment has another
    gnuradio_version: str
    pybind11_version: str

    @classmethod
    def read(cls) -> Layout:
        """Reads the file that cmake/layout.cmake wrote."""
        package = Path(__file__).parents[1].resolve()  # in a build tree, this folder is a link
        parser = configparser.ConfigParser(interpolation=None)
        parser.read_string((package / "_layout.ini").read_text(encoding="utf-8"))
        found = parser["layout"]
        python = found["gnuradio_python"]
        return cls(
            version=found["version"],
            package=package,
            blocks=(package / found["blocks"]).resolve(),
            examples=(package / found["examples"]).resolve(),
            manual=(package / found["manual"]).resolve(),
            gnuradio_python=python if os.path.exists(python) else sys.executable,
            gnuradio_version=found["gnuradio_version"],
            pybind11_version=found["pybind11_version"],
        )

    @property
    def site(self) -> Path:
        """The folder that has to be on sys.path."""
        return self.package.parents[1]
