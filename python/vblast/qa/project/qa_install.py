# SPDX-License-Identifier: GPL-3.0-or-later
"""An installed copy works on its own, and `gr_vblast info` explains a broken one.

These tests install the build tree. tools/check-install tries every route from scratch.
"""

import os
import re
import shutil
import sys
from pathlib import Path

import pytest

from gnuradio import gr, vblast
from gnuradio.vblast import _qa

BUILD = Path(vblast.__file__).parents[3]


class Installation:
    def __init__(self, prefix, home):
        self.prefix = prefix
        self.home = home
        self.env = {"HOME": str(home), "PATH": os.defpath, "OPENBLAS_NUM_THREADS": "1"}
        # Naming the component spares the manifest of a real installation from this build tree.
        command = ["--install", BUILD, "--prefix", prefix, "--component", "Unspecified"]
        self.printed = self.run(shutil.which("cmake"), *command).stdout
        self.follow(self.printed)
        (self.package,) = prefix.glob("**/gnuradio/vblast/_cli/..")
        self.package = self.package.resolve()
        self.blocks = prefix / "share/gnuradio/grc/blocks"
        self.examples = prefix / "share/gnuradio/examples/vblast"

    def run(self, *command, **options):
        return _qa.run_program(*command, **{"env": self.env, "cwd": self.home, **options})

    def follow(self, advice):
        """Gives the advice's export lines to a shell, and keeps its environment."""
        exports = re.findall(r"^ *(export .*)$", advice, re.M)
        script = "\n".join([*exports, "env -0"])
        entries = self.run("sh", "-c", script).stdout.split("\0")[:-1]
        self.env = dict(entry.split("=", 1) for entry in entries)

    def info(self, status):
        return self.run(self.prefix / "bin/gr_vblast", "info", status=status).stdout

    def import_error(self):
        return self.run(sys.executable, "-c", "import gnuradio.vblast", status=1).stderr

    def grcc(self, example, status=0):
        return self.run("grcc", "-o", self.home, self.examples / example, status=status)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    installation = Installation(home / "it's my $prefix", home)
    installation.prefix.rename(home / "original")
    return installation


@pytest.fixture
def copy(original):
    """An installation to break. Its path stays the same, so that GRC's cache is of use."""
    shutil.copytree(original.home / "original", original.prefix, symlinks=True)
    env = dict(original.env)
    yield original
    original.env = env
    shutil.rmtree(original.prefix)


@pytest.fixture
def _few_examples(copy):
    """Leaves three, since `info` has GRC load each of them."""
    for example in copy.examples.glob("*.grc"):
        if example.stem not in ("loopback", "play_recording", "equalizer_demo"):
            example.unlink()


def patch(path, old, new):
    content = path.read_bytes()
    assert old in content
    path.write_bytes(content.replace(old, new))


def test_the_printed_environment_is_enough(copy):
    printed = copy.run("gr_vblast", "info").stdout
    assert f"in {copy.package}\n" in printed
    assert f"Examples: {copy.examples}\n" in printed
    assert printed.count(": ok\n") == 3
    assert copy.run("gr_vblast", "info", "--env").stdout == ""

    copy.grcc("loopback.grc")
    printed = copy.run(sys.executable, "loopback.py").stdout
    assert re.search(r"Frames: ([1-9]\d*) sent, \1 good", printed)


@pytest.mark.parametrize("way", [[], ["-m", "pytest", "-p", "no:cacheprovider"]])
def test_a_blocks_qa_script_tests_the_installed_copy(copy, way):
    script = _qa.ROOT / "python/vblast/qa_mimo_monitor.py"
    assert " passed" in copy.run(sys.executable, "-B", *way, script, "-k", "equalizers").stdout


def test_data_is_installed_and_nothing_points_at_the_build_tree(copy):
    assert (copy.package / "_link/renew.yaml").is_file()
    assert (copy.prefix / "share/doc/gr-vblast/docs/install.md").is_file()
    for pattern in ["*.grc", "recordings/*.sigmf-*"]:
        wanted = {path.name for path in (_qa.ROOT / "examples").glob(pattern)}
        assert {path.name for path in copy.examples.glob(pattern)} == wanted
    headers = {path.name for path in (_qa.ROOT / "include/gnuradio/vblast").glob("*.h")}
    assert set(os.listdir(copy.prefix / "include/gnuradio/vblast")) == headers
    (binding,) = copy.package.glob("*.so")
    ours = re.findall(r"libgnuradio-vblast\S* => (.*) \(", copy.run("ldd", binding).stdout)
    assert [Path(path).is_relative_to(copy.prefix) for path in ours] == [True, True]


def test_uninstall_removes_only_our_files(copy):
    copy.run("gr_vblast", "--version")
    assert list(copy.package.glob("__pycache__/*"))
    neighbour = copy.blocks / "other.block.yml"
    neighbour.touch()
    copy.run(shutil.which("cmake"), "-P", copy.prefix / "share/gr-vblast/uninstall.cmake")
    assert [path for path in copy.prefix.rglob("*") if not path.is_dir()] == [neighbour]
    assert not list(copy.prefix.rglob("*vblast*"))


def test_an_outside_program_links_the_detector_and_a_block(copy, tmp_path):
    prefix = copy.prefix.rename(tmp_path / "moved")  # an installation can be moved
    copy.prefix.mkdir()
    example = prefix / copy.examples.relative_to(copy.prefix) / "cpp"
    options = ["-G", "Ninja", f"-DCMAKE_PREFIX_PATH={prefix}"]
    _qa.run_program("cmake", "-S", example, "-B", tmp_path / "cpp", *options)
    _qa.run_program("cmake", "--build", tmp_path / "cpp", timeout=300)
    assert "2000 sent, 0 wrong" in copy.run(tmp_path / "cpp/separate_streams").stdout
    assert "Packet 1 says: on two streams" in copy.run(tmp_path / "cpp/send_and_receive").stdout

    (tmp_path / "main.cc").write_text(
        "#include <gnuradio/vblast/detector.h>\n"
        "int main() { return gr::vblast::instruction_sets().empty(); }\n"
    )
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.18)\nproject(alone CXX)\n"
        "find_package(gnuradio-vblast REQUIRED COMPONENTS detector)\n"
        "add_executable(alone main.cc)\n"
        "target_link_libraries(alone gnuradio::gnuradio-vblast-detector)\n"
    )
    options.append("-DCMAKE_DISABLE_FIND_PACKAGE_Gnuradio=ON")
    _qa.run_program("cmake", "-S", tmp_path, "-B", tmp_path / "alone", *options)
    _qa.run_program("cmake", "--build", tmp_path / "alone")
    copy.run(tmp_path / "alone/alone")


@pytest.mark.usefixtures("_few_examples")
def test_unknown_base_type(copy):
    # An incompatible pybind11 has another name under which modules share classes.
    (binding,) = copy.package.glob("*.so")
    patch(binding, b"__pybind11_internals_v", b"__pybind11_internals_x")
    assert "unknown base type" in copy.import_error()
    printed = copy.info(status=1)
    assert "different versions of pybind11" in printed
    assert "gr-vblast has pybind11 ABI x" in printed
    assert "GNU Radio has pybind11 ABI v" in printed

    done = copy.run("gr_vblast", "rx", "--help", status=1)
    assert "gr_vblast info" in done.stderr
    assert done.stderr.count("\n") == 1


@pytest.mark.usefixtures("_few_examples")
def test_built_for_another_gnuradio(copy):
    (binding,) = copy.package.glob("*.so")
    patch(binding, b"libgnuradio-runtime.so.3.10", b"libgnuradio-runtime.so.3.09")
    assert "cannot open shared object" in copy.import_error()
    assert f"other libraries than those of GNU Radio {gr.version()}" in copy.info(status=1)


@pytest.mark.usefixtures("_few_examples")
def test_module_outside_sys_path(copy):
    del copy.env["PYTHONPATH"]
    assert "No module named 'gnuradio.vblast'" in copy.import_error()
    printed = copy.info(status=1)
    assert f"{copy.package.parents[1]} is outside sys.path" in printed
    copy.follow(printed)
    copy.run(sys.executable, "-c", "from gnuradio.vblast import detect")


@pytest.mark.usefixtures("_few_examples")
def test_another_copy_comes_first(copy):
    copy.env["PYTHONPATH"] = f"{BUILD / 'test_modules'}:{copy.env['PYTHONPATH']}"
    assert f"from another copy, {BUILD.resolve()}" in copy.info(status=1)


@pytest.mark.usefixtures("_few_examples")
def test_blocks_missing_from_grc(copy):
    del copy.env["GRC_BLOCKS_PATH"]
    copy.grcc("loopback.grc", status=1)
    printed = copy.info(status=1)
    assert f"GRC does not search {copy.blocks}" in printed
    copy.follow(printed)
    copy.grcc("loopback.grc")


@pytest.mark.usefixtures("_few_examples")
def test_blocks_of_another_version_win(copy, tmp_path):
    old = Path(shutil.copy(copy.blocks / "vblast_mimo_ofdm_rx.block.yml", tmp_path))
    patch(old, b"\nlabel: ", b"\nlabel: Old ")
    copy.env["GRC_BLOCKS_PATH"] += f":{tmp_path}"
    assert f"from another version, in {tmp_path}" in copy.info(status=1)


@pytest.mark.usefixtures("_few_examples")
def test_examples_that_do_not_load(copy):
    (copy.blocks / "vblast_recording_source.block.yml").unlink()
    (copy.examples / "loopback.grc").write_text("blocks: [")
    copy.grcc("play_recording.grc", status=1)
    printed = copy.info(status=1)
    assert "GRC loads the examples: FAILED" in printed
    assert re.search(r"play_recording\.grc.*: GRC has no block vblast_recording_source", printed)
    assert "  loopback.grc: while parsing" in printed
    assert "equalizer_demo" not in printed


if __name__ == "__main__":
    _qa.main(__file__)
