id: vblast_mimo_packet_encoder
label: "Transmitter Stage: Packet Encoder"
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
- id: constellation
  label: Constellation
  dtype: string
  default: qpsk
  options: [bpsk, qpsk, qam16, qam64, qam256, qam1024]
  option_labels: [BPSK, QPSK, 16-QAM, 64-QAM, 256-QAM, 1024-QAM]
- id: code_rate
  label: Code Rate
  dtype: string
  default: "'1/2'"
  options: ["'1/2'", "'2/3'", "'3/4'", "'5/6'", "'none'"]
  option_labels: [1/2, 2/3, 3/4, 5/6, None]
- id: ldpc
  label: Code
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Convolutional, LDPC]
  hide: ${ 'none' if ldpc else 'part' }
- {id: n_symbols, label: Frame Length (symbols), category: No Header, dtype: int, default: '0', hide: part}
- id: length_key
  label: Length Tag Key
  dtype: string
  default: ''
  hide: ${ 'none' if length_key else 'part' }
- id: send_short_last
  label: Send Short Last Packet
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'part' if length_key else 'all' }
- {id: advice_lifetime, label: Advice Lifetime (frames), category: Advanced, dtype: int, default: '500', hide: part}
- id: check
  label: Settings
  dtype: ${ vblast._grc.check_format(frame_format, n_tx) if 'vblast' in dir() else 'raw' }
  default: '0'
  hide: all

inputs:
- {label: in, domain: stream, dtype: byte, hide: '${ not length_key }'}
- {id: pdus, domain: message, optional: true, hide: '${ bool(length_key) }'}
- {id: advice, domain: message, optional: true}

outputs:
- label: tx
  domain: stream
  dtype: complex
  vlen: ${ len(vblast._grc.layout(frame_format, n_tx).data_carriers) }
  multiplicity: ${ n_tx }

asserts:
- ${ 1 <= n_tx <= 8 }
- ${ vblast._grc.names_constellations(constellation, n_tx) }
- ${ advice_lifetime >= 0 }
- ${ code_rate in ('1/2', '2/3', '3/4', '5/6', 'none') }

templates:
  imports: from gnuradio import vblast
  make: |-
    vblast.mimo_packet_encoder(
        vblast.frame_format(${frame_format}, ${n_tx}),
        constellation=${constellation},
        code_rate=${code_rate},
        ldpc=${ldpc},
        advice_lifetime=${advice_lifetime},
        length_key=${length_key},
        send_short_last=${send_short_last},
        n_symbols=${n_symbols})
  callbacks:
  - set_constellation(${constellation})
  - set_code_rate(${code_rate})
  - set_ldpc(${ldpc})

documentation: |-
  Turns packets into frames of points: header, CRC, scrambler, code, interleaver and mapping. An output item is one symbol's data carriers, and the tag frame_len counts a frame's items.

  Frame Format: a preset, the path of a YAML file in quotes, or a variable that holds a vblast.FrameFormat.
  Constellation: one for all antennas, or one for each, typed as qam64,qpsk,none,qam16. An antenna with none sends no data.
  advice: connect a receiver's port of that name, and it chooses the antennas, their constellations and the code. A packet's own metadata goes before that.
  Advice Lifetime: after this many frames without advice, the settings here return. 0 is never.
  Length Tag Key: if given, packets come as a tagged byte stream, not as PDUs.
  Send Short Last Packet: when the byte stream ends inside a packet, as a file does, send what there is.

file_format: 1
