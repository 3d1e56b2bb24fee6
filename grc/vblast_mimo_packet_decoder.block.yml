id: vblast_mimo_packet_decoder
label: MIMO Packet Decoder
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

inputs:
- label: tx
  domain: stream
  dtype: complex
  vlen: ${ vblast.frame_format(frame_format, n_tx).fft_len }
  multiplicity: ${ n_tx }
- label: llr
  domain: stream
  dtype: float
  vlen: ${ 10 * len(vblast.frame_format(frame_format, n_tx).data_carriers) }
  multiplicity: ${ n_tx }

outputs:
- {id: pdus, domain: message, optional: true}
- {id: frames, domain: message, optional: true}
- {id: symbols, domain: message, optional: true}

asserts:
- ${ 1 <= n_tx <= 8 }
- ${ vblast.frame_format(frame_format, n_tx).n_tx == n_tx }

templates:
  imports: from gnuradio import vblast
  make: |-
    vblast.mimo_packet_decoder(
        vblast.frame_format(${frame_format}, ${n_tx}))

documentation: |-
  Decodes frames into packets. Set the MIMO-OFDM Equalizer ahead of it to unbiased estimates, LLR outputs, 10 bits per point, and the format's data carriers as its occupied carriers.

  Frame Format: a preset, the path of a YAML file in quotes, or a variable that holds a vblast.FrameFormat.

file_format: 1
