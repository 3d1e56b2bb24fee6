# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's GRC descriptions, stage by stage."""

import numpy as np
import pytest

from gnuradio.vblast import _qa

ODD = 'l\'été "1" ${x}'


def write_link(folder, frame_format="'wifi'", **changes):
    both = {"n_tx": 2, "frame_format": frame_format}
    heard = {**both, "n_rx": 3}
    equalizer = {"n_rx": 3, "output": "estimates", "soft": True, "max_bits": 10}
    equalizer["occupied_carriers"] = "[vblast.frame_format('wifi').data_carriers]"
    tagging = {"type": "byte", "packet_len": 50, "len_tag_key": ODD}
    parts = {
        "source": (
            "blocks_vector_source_x",
            {"type": "byte", "vector": [7] * 200, "repeat": False},
        ),
        "tagger": ("blocks_stream_to_tagged_stream", tagging),
        "encoder": (
            "vblast_mimo_packet_encoder",
            {**both, "length_key": ODD, "code_rate": "'2/3'"},
        ),
        "modulator": ("vblast_mimo_ofdm_modulator", {**both, "gap": 20}),
        "channel": ("vblast_mimo_channel_model", {"n_rx": 3, "redraw_key": "tx_sob"}),
        "sync": ("vblast_mimo_ofdm_sync", heard),
        "demodulator": ("vblast_mimo_ofdm_demodulator", heard),
        "estimator": ("vblast_mimo_channel_estimator", heard),
        "equalizer": ("vblast_mimo_ofdm_equalizer", equalizer),
        "decoder": ("vblast_mimo_packet_decoder", both),
    }
    names = list(parts)
    wires = [
        (source, port, sink, port)
        for source, sink, count in zip(names, names[1:], [1, 1, 2, 2, 3, 3, 3, 3, 4], strict=False)
        for port in range(count)
    ]
    for name, values in changes.items():
        parts[name] = parts[name][0], parts[name][1] | values
    code = "print('good:', self.decoder.frames_good())"
    parts["report"] = "snippet", {"section": "main_after_stop", "code": code}
    return _qa.write_grc(folder / "stages.grc", parts, wires)


def test_the_stages_make_a_link(tmp_path):
    measured = tmp_path / f"{ODD}.npy"
    np.save(measured, np.ones((2, 56, 1, 1)) * np.fft.fft(np.eye(3)))
    program = _qa.compile_grc(write_link(tmp_path, channel={"measured": measured}), tmp_path)
    assert "good: 4" in _qa.run_program("python3", program).stdout


@pytest.mark.parametrize(
    ("changes", "rule"),
    [
        ({"frame_format": "'renew'"}, "header == (n_symbols == 0)"),
        ({"frame_format": "'missing.yaml'"}, "frame_format(frame_format, n_tx)"),
        ({"channel": {"freq_offset": 1000}}, "abs(freq_offset) <= 0.5"),
    ],
)
def test_impossible_settings_are_refused(tmp_path, changes, rule):
    assert rule in _qa.grc_refusal(write_link(tmp_path, **changes))


if __name__ == "__main__":
    _qa.main(__file__)
