id: vblast_mimo_channel_estimator
label: "Receiver Stage: Training and Header"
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
- id: method
  label: Method
  dtype: string
  default: osic
  options: [osic, zf-osic, mmse, zf, list]
  option_labels: [MMSE OSIC, ZF OSIC, Linear MMSE, Zero forcing, List]
- id: constellation
  label: Constellation
  category: No Header
  dtype: string
  default: qpsk
  options: [bpsk, qpsk, qam16, qam64, qam256, qam1024]
  option_labels: [BPSK, QPSK, 16-QAM, 64-QAM, 256-QAM, 1024-QAM]
  hide: part
- id: code_rate
  label: Code Rate
  category: No Header
  dtype: string
  default: "'1/2'"
  options: ["'1/2'", "'2/3'", "'3/4'", "'5/6'", "'none'"]
  option_labels: [1/2, 2/3, 3/4, 5/6, None]
  hide: part
- id: ldpc
  label: Code
  category: No Header
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Convolutional, LDPC]
  hide: part
- {id: n_symbols, label: Frame Length (symbols), category: No Header, dtype: int, default: '0', hide: part}
- id: check
  label: Settings
  dtype: ${ vblast._grc.check_format(frame_format, n_tx) if 'vblast' in dir() else 'raw' }
  default: '0'
  hide: all

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ vblast._grc.layout(frame_format, n_tx).fft_len }
  multiplicity: ${ n_rx }

outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: ${ vblast._grc.layout(frame_format, n_tx).fft_len }
  multiplicity: ${ n_rx }
- {id: channel, domain: message, optional: true}

asserts:
- ${ 1 <= n_tx <= 8 }
- ${ n_tx <= n_rx <= 64 }
- ${ vblast._grc.layout(frame_format, n_tx).header == (n_symbols == 0) }
- ${ method in ('osic', 'zf-osic', 'mmse', 'zf', 'list') }

templates:
  imports: from gnuradio import vblast
  make: |-
    vblast.mimo_channel_estimator(
        vblast.frame_format(${frame_format}, ${n_tx}), ${n_rx},
        method=${method},
        constellation=${constellation},
        code_rate=${code_rate},
        ldpc=${ldpc},
        n_symbols=${n_symbols})
  callbacks:
  - set_method(${method})

documentation: |-
  Estimates and tracks the channel, the noise and the transmit EVM, and reads the header. It puts out each frame's data symbols, tagged for the MIMO-OFDM Equalizer. It follows the Demodulator stage. After a stock FFT, use MIMO-OFDM Channel Estimation instead.

  Frame Format: a preset, the path of a YAML file in quotes, or a variable that holds a vblast.FrameFormat.
  Method: give the equalizer's, so that the reported SINR is right.
  No Header: for a format without one, what its frames carry and how many data symbols they have.

file_format: 1
