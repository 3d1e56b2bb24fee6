id: vblast_mimo_ofdm_demodulator
label: "Receiver Stage: Demodulator"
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
- id: check
  label: Settings
  dtype: ${ vblast._grc.check_format(frame_format, n_tx) if 'vblast' in dir() else 'raw' }
  default: '0'
  hide: all

inputs:
- {label: in, domain: stream, dtype: complex, multiplicity: '${ n_rx }'}

outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: ${ vblast._grc.layout(frame_format, n_tx).fft_len }
  multiplicity: ${ n_rx }

asserts:
- ${ 1 <= n_tx <= 8 }
- ${ n_tx <= n_rx <= 64 }

templates:
  imports: from gnuradio import vblast
  make: |-
    vblast.mimo_ofdm_demodulator(
        vblast.frame_format(${frame_format}, ${n_tx}), ${n_rx})

documentation: |-
  From each tag mimo_sync on, takes out DC and frequency offset and puts out FFT-shifted symbols, training first. The FFT window follows the transmitter's clock.

  Frame Format: a preset, the path of a YAML file in quotes, or a variable that holds a vblast.FrameFormat.

file_format: 1
