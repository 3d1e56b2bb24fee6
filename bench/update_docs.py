# SPDX-License-Identifier: GPL-3.0-or-later
"""Rewrites what lies between <!-- NAME --> and <!-- end --> in a page with the table NAME.

Usage: update_docs.py PAGE.md BENCH.json
"""

import json
import re
import sys
from pathlib import Path

from gnuradio.vblast._bench import timing
from gnuradio.vblast._bench.tables import Table
from gnuradio.vblast._files import whole_file


def for_the_manual(table: Table) -> str:
    """Without the rows that this machine could not measure."""
    rows = [row for row in table.rows if row.get("ns", 0) is not None]
    notes = [note for note in table.notes if not note.startswith("This CPU has no")]
    return str(Table(table.title, table.columns, rows, notes))


def main(page: Path, bench_file: Path) -> None:
    results = json.loads(bench_file.read_text())
    parts = {name: for_the_manual(Table(**table)) for name, table in results["tables"].items()}
    parts["machine"] = timing.describe(results)
    text = page.read_text(encoding="utf-8")
    for name, part in parts.items():
        slot = re.search(f"<!-- {name} -->\n(.*?)<!-- end -->", text, re.DOTALL)
        if slot is None:
            sys.exit(f"{page} has no <!-- {name} --> for that table")
        text = f"{text[: slot.start(1)]}\n{part}\n\n{text[slot.end(1) :]}"
    with whole_file(page, overwrite=True) as file:
        file.write(text.encode())


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
