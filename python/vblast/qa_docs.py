# SPDX-License-Identifier: GPL-3.0-or-later
"""The Python samples in the manual run as written."""

import re

import pytest

from gnuradio.vblast import _qa

PAGES = [_qa.ROOT / "README.md", *sorted((_qa.ROOT / "docs").glob("*.md"))]
SAMPLES = {page.name: re.findall(r"```python\n(.*?)```", page.read_text(), re.S) for page in PAGES}


@pytest.mark.parametrize("page", [page for page, samples in SAMPLES.items() if samples])
def test_samples_run(page, tmp_path):
    _qa.run_program("python3", "-c", "\n".join(SAMPLES[page]), cwd=tmp_path)


if __name__ == "__main__":
    _qa.main(__file__)
