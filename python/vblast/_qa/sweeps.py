# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs `gr_vblast ber` for its tests."""

import csv
import tempfile
from pathlib import Path

from gnuradio.vblast import _qa


def read_rows(path):
    def value(text):
        try:
            return float(text)
        except ValueError:
            return text

    with open(path, newline="") as file:
        return [{key: value(text) for key, text in row.items()} for row in csv.DictReader(file)]


def ber(options, *more):
    """The rows of the CSV file that these options give."""
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "points.csv"
        _qa.run_program("gr_vblast", "ber", *options.split(), *more, "--output", output)
        return read_rows(output)
