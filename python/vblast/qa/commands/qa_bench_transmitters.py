# SPDX-License-Identifier: GPL-3.0-or-later
"""The table `transmitters` of `gr_vblast bench`. No test looks at how long anything took."""

import json

import numpy as np
import pytest

from gnuradio import blocks
from gnuradio.vblast import _cli, _qa
from gnuradio.vblast._bench import timing, transmitters

CASES = transmitters.cases()


def test_every_case_gets_both_rates(
    monkeypatch: pytest.MonkeyPatch, capsys: pytest.CaptureFixture[str]
) -> None:
    monkeypatch.setattr(transmitters, "SAMPLES_PER_PASS", 1)
    monkeypatch.setattr(timing, "LEAST_PASSES", 1)
    assert _cli.main(["bench", "transmitters", "--json", "--seconds", "0"]) == 0
    rows = json.loads(capsys.readouterr().out)["tables"]["transmitters"]["rows"]
    assert [row["case"] for row in rows] == [case.name for case in CASES]
    assert all(row["direct_rate"] > 0 and row["flowgraph_rate"] > 0 for row in rows)


@pytest.mark.parametrize("case", CASES[1::4], ids=lambda case: case.name)
def test_both_columns_time_the_same_frames(case: transmitters.Case) -> None:
    """There are more than an output buffer holds, so that some wait in the blocks' queues."""
    send = case.link.sender()
    frames = [send(case.packets())]
    frame_len = frames[0].shape[1]
    frames += [send(case.packets()) for _ in range(70_000 // frame_len)]
    sinks = [blocks.vector_sink_c() for _ in range(transmitters.N_TX)]
    case.play(case.link.chain(case.n_packets), sinks, len(frames), frame_len)
    np.testing.assert_array_equal([sink.data() for sink in sinks], np.hstack(frames))


def test_a_flowgraph_that_falls_short_gets_no_time(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(transmitters, "PATIENCE", 0)
    case, sinks = CASES[0], [blocks.vector_sink_c() for _ in range(transmitters.N_TX)]
    with pytest.raises(ValueError, match="did not send its frames"):
        case.play(case.link.chain(1), sinks, 1, 10**6)


if __name__ == "__main__":
    _qa.main(__file__)
