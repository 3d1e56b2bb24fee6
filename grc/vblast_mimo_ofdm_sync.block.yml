id: vblast_mimo_ofdm_sync
label: MIMO-OFDM Sync
category: '[V-BLAST]/Link Stages'
flags: [python]

parameters:
- {id: n_tx, label: Streams, dtype: int, default: '2'}
- {id: n_rx, label: Receive Antennas, dtype: int, default: '2'}
- id: frame_format
  label: Frame Format
  dtype: raw
  default: "'default'"
  options: ["'default'", "'wifi'", "'wide'", "'renew'"]
  option_labels: [Default, Wi-Fi, Wide, RENEW]

inputs:
- {label: rx, domain: stream, dtype: complex, multiplicity: '${ n_rx }'}

outputs:
- {label: out, domain: stream, dtype: complex, multiplicity: '${ n_rx }'}

asserts:
- ${ 1 <= n_tx <= 8 }
- ${ vblast.frame_format(frame_format, n_tx).n_tx == n_tx }
- ${ 1 <= n_rx <= 64 }

templates:
  imports: from gnuradio import vblast
  make: |-
    vblast.mimo_ofdm_sync(
        vblast.frame_format(${frame_format}, ${n_tx}), ${n_rx})

documentation: |-
  Finds frames on all antennas at once. Samples pass through, and the tag mimo_sync after each frame's training tells its start, frequency offset and DC offsets.

  Frame Format: a preset, the path of a YAML file in quotes, or a variable that holds a vblast.FrameFormat.

file_format: 1
