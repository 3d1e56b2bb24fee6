id: vblast_mimo_ofdm_modulator
label: "Transmitter Stage: Modulator"
category: '[V-BLAST]/Link Stages'
flags: [python]

parameters:
- {id: n_tx, label: Streams, dtype: int, default: '2'}
- id: frame_format
  label: Frame Format
  dtype: raw
  default: "'default'"
  options: ["'default'", "'wifi'", "'wide'", "'renew'", "'ofdm_tx_bpsk'", "'ofdm_tx_qpsk'"]
  option_labels: [Default, 52 data carriers, Wide, RENEW, Stock ofdm_tx BPSK, Stock ofdm_tx QPSK]
- {id: level, label: Level (RMS), dtype: real, default: '0.125', hide: part}
- {id: gap, label: Gap (samples), dtype: int, default: '0', hide: part}
- {id: burst_period, label: Burst Period (s), dtype: real, default: '0', hide: "${ 'none' if burst_period else 'part' }"}
- {id: start_time, label: First Burst At (s), dtype: real, default: '0', hide: "${ 'none' if burst_period else 'all' }"}
- id: check
  label: Settings
  dtype: ${ vblast._grc.check_format(frame_format, n_tx) if 'vblast' in dir() else 'raw' }
  default: '0'
  hide: all

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ len(vblast._grc.layout(frame_format, n_tx).data_carriers) }
  multiplicity: ${ n_tx }

outputs:
- {label: tx, domain: stream, dtype: complex, multiplicity: '${ n_tx }'}

asserts:
- ${ 1 <= n_tx <= 8 }
- ${ level > 0 and gap >= 0 }
- ${ burst_period >= 0 and start_time >= 0 }

templates:
  imports: from gnuradio import vblast
  make: |-
    vblast.mimo_ofdm_modulator(
        vblast.frame_format(${frame_format}, ${n_tx}),
        level=${level},
        gap=${gap},
        burst_period=${burst_period},
        start_time=${start_time})

documentation: |-
  Adds preamble, training and pilots to frames of points, and makes the samples. The tag frame_len on input 0 counts each frame's items.

  Frame Format: a preset, the path of a YAML file in quotes, or a variable that holds a vblast.FrameFormat.
  Level: the RMS of each antenna's samples. At 0.125, peaks stay within a radio's full scale.
  Gap: zeros after each frame, inside the burst.
  Burst Period: if not 0, bursts that bring no tx_time of their own get one, this far apart on the radio's clock. A USRP keeps its channels in step only on timed bursts.

file_format: 1
