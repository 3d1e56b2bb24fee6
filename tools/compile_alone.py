# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks that each C++ file compiles by itself, which a unity build does not show.

Usage: compile_alone.py COMPILE_COMMANDS.json
"""

import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PARTS_OF_ONE_FILE = ROOT / "lib/detector/simd"  # kernel.cc reads them once per instruction set


def files_to_check(database: Path) -> dict[Path, list[str]]:
    """Each source in a unity build, and each header that no source reads first, with its flags."""
    checks: dict[Path, list[str]] = {}
    flags_of: dict[Path, list[str]] = {}
    for entry in json.loads(database.read_text()):
        words = shlex.split(entry["command"])
        flags, source = words[: words.index("-o")], Path(entry["file"])
        if "Unity" in source.parts:
            checks |= {Path(n): flags for n in re.findall(r'#include "(.*)"', source.read_text())}
        else:
            flags_of[source] = flags
    flags_of |= checks
    for header in (*ROOT.glob("lib/**/*.h"), *ROOT.glob("include/**/*.h")):
        own = header.with_suffix(".cc")
        first = own.exists() and re.search(r"#include [\"<](.*)[\">]", own.read_text())
        if header.parent != PARTS_OF_ONE_FILE and not (first and first[1].endswith(header.name)):
            checks[header] = flags_of[ROOT / "lib/blocks/queued_block.cc"]
    return checks


def complaint(path: Path, flags: list[str]) -> str:
    command = [*flags, "-fsyntax-only", "-w", "-x", "c++", str(path)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    return f"{path} does not compile by itself:\n{done.stderr}" if done.returncode else ""


def main(database: Path) -> int:
    checks = files_to_check(database)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        complaints = "".join(pool.map(complaint, checks, checks.values()))
    print(complaints or f"{len(checks)} files compile by themselves")
    return 1 if complaints else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
