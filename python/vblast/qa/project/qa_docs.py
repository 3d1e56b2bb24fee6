# SPDX-License-Identifier: GPL-3.0-or-later
"""The samples in the manual run as written, and its links hold."""

import re

import pytest

from gnuradio.vblast import _qa

PAGES = [_qa.ROOT / "README.md", *sorted((_qa.ROOT / "docs").glob("*.md"))]
SAMPLES = {page.name: re.findall(r"```python\n(.*?)```", page.read_text(), re.S) for page in PAGES}


@pytest.mark.parametrize("page", [page for page, samples in SAMPLES.items() if samples])
def test_samples_run(page, tmp_path):
    _qa.run_program("python3", "-c", "\n".join(SAMPLES[page]), cwd=tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    def anchors(path):
        titles = re.findall(r"^#+ (.*)", path.read_text(), re.M)
        return [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]

    for name, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_walk_throughs_first_commands_run(tmp_path):
    for name in "README.md", "examples":
        (tmp_path / name).symlink_to(_qa.ROOT / name)
    commands = re.search(r"```sh\n(.*?)```", (_qa.ROOT / "docs/captures.md").read_text(), re.S)[1]
    _qa.run_program("sh", "-ec", commands, cwd=tmp_path)
    assert (tmp_path / "copy.md").read_bytes() == (tmp_path / "README.md").read_bytes()


if __name__ == "__main__":
    _qa.main(__file__)
