id: vblast_mimo_ofdm_modulator
label: MIMO-OFDM Modulator
category: '[V-BLAST]/Link Stages'
flags: [python]

parameters:
- {id: n_tx, label: Streams, dtype: int, default: '2'}
- id: frame_format
  label: Frame Format
  dtype: raw
  default: "'default'"
  options: ["'default'", "'wifi'", "'wide'", "'renew'", "'ofdm_tx_bpsk'", "'ofdm_tx_qpsk'"]
  option_labels: [Default, Wi-Fi, Wide, RENEW, Stock ofdm_tx BPSK, Stock ofdm_tx QPSK]
- {id: level, label: Level (RMS), dtype: real, default: '0.125', hide: part}
- {id: gap, label: Gap (samples), dtype: int, default: '0', hide: part}

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ len(vblast.frame_format(frame_format, n_tx).data_carriers) }
  multiplicity: ${ n_tx }

outputs:
- {label: tx, domain: stream, dtype: complex, multiplicity: '${ n_tx }'}

asserts:
- ${ 1 <= n_tx <= 8 }
- ${ vblast.frame_format(frame_format, n_tx).n_tx == n_tx }
- ${ level > 0 and gap >= 0 }

templates:
  imports: from gnuradio import vblast
  make: |-
    vblast.mimo_ofdm_modulator(
        vblast.frame_format(${frame_format}, ${n_tx}),
        level=${level},
        gap=${gap})

documentation: |-
  Adds preamble, training and pilots to frames of points, and makes the samples. The tag frame_len on input 0 counts each frame's items.

  Frame Format: a preset, the path of a YAML file in quotes, or a variable that holds a vblast.FrameFormat.
  Level: the RMS of each antenna's samples. At 0.125, peaks stay within a radio's full scale.
  Gap: zeros after each frame, inside the burst.

file_format: 1
