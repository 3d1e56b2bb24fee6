id: vblast_mimo_packet_decoder
label: "Receiver Stage: Packet Decoder"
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
- {id: target_per, label: Advice's Target Error Rate, category: Advanced, dtype: real, default: '0.02', hide: part}
- id: check
  label: Settings
  dtype: ${ vblast._grc.check_format(frame_format, n_tx) if 'vblast' in dir() else 'raw' }
  default: '0'
  hide: all

inputs:
- label: tx
  domain: stream
  dtype: complex
  vlen: ${ vblast._grc.layout(frame_format, n_tx).fft_len }
  multiplicity: ${ n_tx }
- label: llr
  domain: stream
  dtype: float
  vlen: ${ 10 * len(vblast._grc.layout(frame_format, n_tx).data_carriers) }
  multiplicity: ${ n_tx }
  optional: true

outputs:
- {id: pdus, domain: message, optional: true}
- {id: frames, domain: message, optional: true}
- {id: symbols, domain: message, optional: true}
- {id: advice, domain: message, optional: true}

asserts:
- ${ 1 <= n_tx <= 8 }
- ${ 0.001 <= target_per <= 0.5 }

templates:
  imports: from gnuradio import vblast
  make: |-
    vblast.mimo_packet_decoder(
        vblast.frame_format(${frame_format}, ${n_tx}),
        target_per=${target_per})

documentation: |-
  Decodes frames into packets. Give the MIMO-OFDM Equalizer ahead of it the same Frame Format, and connect its LLR outputs too. With all LLR inputs open, it decodes from the points alone, which needs more SNR.

  advice: the antennas, constellations and code that suit the channel. Connect it to the encoder's port of that name.

  Frame Format: a preset, the path of a YAML file in quotes, or a variable that holds a vblast.FrameFormat.

file_format: 1
