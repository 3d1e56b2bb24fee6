id: vblast_mimo_ofdm_sync
label: "Receiver Stage: Sync"
category: '[V-BLAST]/Link Stages'
flags: [python]

parameters:
- {id: n_tx, label: Streams, dtype: int, default: '2'}
- {id: n_rx, label: Receive Antennas, dtype: int, default: '2'}
- id: frame_format
  label: Frame Format
  dtype: raw
  default: "'default'"
  options: ["'default'", "'wifi'", "'wide'", "'renew'", "'ofdm_tx_bpsk'", "'ofdm_tx_qpsk'"]
  option_labels: [Default, 52 data carriers, Wide, RENEW, Stock ofdm_tx BPSK, Stock ofdm_tx QPSK]
- id: max_freq_offset
  label: Max Offset (carrier spacings)
  category: Advanced
  dtype: raw
  default: None
  hide: part
- {id: sample_rate, label: Sample Rate (Hz), category: Advanced, dtype: real, default: '0', hide: part}
- id: check
  label: Settings
  dtype: ${ vblast._grc.check_format(frame_format, n_tx) if 'vblast' in dir() else 'raw' }
  default: '0'
  hide: all

inputs:
- {label: rx, domain: stream, dtype: complex, multiplicity: '${ n_rx }'}

outputs:
- {label: out, domain: stream, dtype: complex, multiplicity: '${ n_rx }'}

asserts:
- ${ 1 <= n_tx <= 8 }
- ${ 1 <= n_rx <= 64 }
- ${ max_freq_offset is None or 0 <= max_freq_offset <= vblast._grc.layout(frame_format, n_tx).fft_len / 2 }

templates:
  imports: from gnuradio import vblast
  make: |-
    vblast.mimo_ofdm_sync(
        vblast.frame_format(${frame_format}, ${n_tx}), ${n_rx},
        sample_rate=${sample_rate},
        max_freq_offset=${max_freq_offset})

documentation: |-
  Finds frames on all antennas at once. Samples pass through, and the tag mimo_sync after each frame's training tells its start, frequency offset and DC offsets.

  Frame Format: a preset, the path of a YAML file in quotes, or a variable that holds a vblast.FrameFormat.
  Max Offset: the carrier offsets to search, in carrier spacings either way. None chooses by the format: 16 for 64 carriers, 64 for 1,024.
  Sample Rate: needed only for each frame's rx_time, and only if the source sends that tag without rx_rate.

file_format: 1
