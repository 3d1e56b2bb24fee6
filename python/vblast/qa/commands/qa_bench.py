# SPDX-License-Identifier: GPL-3.0-or-later
"""What `gr_vblast bench` prints. No test looks at how long anything took."""

import json

import numpy as np
import pytest

from gnuradio import vblast
from gnuradio.vblast import _cli, _qa
from gnuradio.vblast._bench import (
    chain,
    contenders,
    decoders,
    delay,
    load,
    receiver,
    surveys,
    timing,
    traffic,
)


def test_json_says_what_was_measured_and_what_needs_the_baseline():
    done = _qa.run_program("gr_vblast", "bench", "targets", "frames", "--json", "--seconds", 0)
    results = json.loads(done.stdout)
    assert results["cpu"]
    assert results["instruction_set"] == vblast.instruction_set()
    assert list(results["tables"]) == ["targets", "frames"]
    table = results["tables"]["targets"]
    assert any("bench/run" in note for note in table["notes"])
    assert not {"target", "result"} & set(table["columns"])
    for row in table["rows"]:
        assert row["target"] is row["result"] is None
        if "Eigen" in row["case"]:
            assert row["ratio"] is None
        if "flowgraph" in row["case"]:
            assert row["ratio"] == row["reference_ns"] / row["ns"]
            assert row["same_decisions"] == 1


def test_text_has_a_row_for_a_measured_channel(tmp_path, capsys):
    np.save(tmp_path / "office.npy", vblast.simulate(2, 3, 30, "qpsk", 0, n_symbols=5).H)
    assert _cli.main(["bench", "orders", "--seconds", "0", "--channels", str(tmp_path)]) == 0
    text = capsys.readouterr().out
    assert f"Instruction set: {vblast.instruction_set()}" in text
    assert "| `office` | 2×3 |" in " ".join(text.split())


def test_a_reference_that_decides_otherwise_fails_the_run(monkeypatch, capsys):
    monkeypatch.setattr(contenders, "N_SYMBOLS", 1)
    arguments = ["bench", "numpy", "--seconds", "0"]
    assert _cli.main(arguments) == 0
    monkeypatch.setattr(contenders, "numpy_mmse", lambda link: link.y)
    assert _cli.main(arguments) == 1
    assert "decisions differ in numpy" in capsys.readouterr().err


def test_our_viterbi_makes_no_more_errors_than_gr_fec_s(monkeypatch):
    monkeypatch.setattr(decoders, "N_BLOCKS", 800)
    stock, viterbi, ldpc = decoders.table(timing.Setup(0, None, None)).rows
    assert 100 < viterbi["bit_errors"] <= stock["bit_errors"] < 2 * viterbi["bit_errors"]
    assert 0.003 < ldpc["block_errors"] < 0.02


@pytest.mark.skipif(timing.usable_cores() < 2, reason=receiver.TWO_CORES)
def test_every_receiver_row_decodes_its_frames(monkeypatch, capfd):
    monkeypatch.setattr(traffic, "N_FRAMES", 24)
    monkeypatch.setattr(timing, "LEAST_PASSES", 1)
    rows = receiver.table(timing.Setup(0, None, None)).rows
    assert [row["first_pass"] > 0.9 for row in rows[:7]] == [True] * len(receiver.LINKS)
    assert all(row["ratio"] == row["reference_ns"] / row["ns"] for row in rows)
    assert all(row["target"] is row["result"] is None for row in rows)
    assert "no frame was found" not in capfd.readouterr().out


def test_the_chain_s_blocks_are_timed_apart():
    for grid in chain.with_sync_words(2, 64), chain.with_nr_pilots(2):
        estimator, equalizer = chain.rates(grid, True, 0)
        assert 0 < estimator != equalizer > 0


def test_the_load_table_tells_clean_air_from_bad(monkeypatch):
    monkeypatch.setattr(traffic, "N_FRAMES", 12)
    monkeypatch.setattr(timing, "LEAST_PASSES", 1)
    clean, hopeless = (
        load.row_of(load.LINKS[case], timing.Setup(0, None, None))
        for case in ("Wi-Fi acknowledgements", "Wi-Fi MCS 15, hopeless")
    )
    assert (clean["good"], hopeless["good"]) == (1, 0)
    assert 1 / (load.N_THREADS + 1) <= clean["busiest"] < 1
    assert "busiest" not in hopeless


def test_a_receiver_that_loses_its_frames_gets_no_time():
    link = traffic.Link(2, 0, "qam64")
    run = receiver.Run(traffic.Playback(link.record(3)), link.receiver(passes=1), 3)
    with pytest.raises(ValueError, match="decoded 0 of 3"):
        run.contender(timing.Setup(0, None, None))()


@pytest.mark.parametrize("case", ["4×4 16-QAM 3/4", "Wi-Fi MCS 15, LDPC"])
def test_a_packet_comes_out_with_no_sample_after_its_frame(case, monkeypatch):
    monkeypatch.setattr(delay, "PATIENCE", 10)
    assert len(delay.delays(receiver.LINKS[case], 4)) == 4


def test_a_late_packet_is_not_taken_for_the_next_frame_s(monkeypatch):
    monkeypatch.setattr(delay, "PATIENCE", 0)
    monkeypatch.setattr(delay, "PAUSE", 0.2)
    assert all(seconds > 0 for seconds in delay.delays(receiver.MAIN, 4))


def test_useful_flops_grow_as_the_papers_count():
    # Its Table I, expected: complex multiplications of 6 flops and additions of 2.
    m = n = 300
    paper = 6 * (2 / 3 * m**3 + m * m * n / 2) + 2 * (4 / 9 * m**3 + m * m * n / 2)
    assert surveys.useful_flops(m, n) == pytest.approx(paper, rel=0.02)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["speed"], "no table 'speed'"),
        (["--seconds", "nan"], "--seconds is nan"),
        (["--channels", "absent"], "no folder of .npy"),
        (["--baselines", "."], "use bench/run"),
        (["orders", "--channels", "."], "flat.npy must hold"),
    ],
)
def test_bad_arguments(arguments, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.save("flat.npy", np.ones(3))
    assert _cli.main(["bench", *arguments]) == 2
    assert message in capsys.readouterr().err


if __name__ == "__main__":
    _qa.main(__file__)
