id: vblast_mimo_ofdm_rx
label: MIMO-OFDM Receiver
category: '[V-BLAST]'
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
- {id: passes, label: Most Passes, dtype: int, default: '10', hide: part}
- id: estimates
  label: Estimate Outputs
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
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
- id: separate
  label: Separate Overlaps
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if separate else 'none' }
- id: live
  label: Live
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if live else 'part' }
- id: max_freq_offset
  label: Max Offset (carrier spacings)
  category: Advanced
  dtype: raw
  default: None
  hide: part
- {id: threads, label: Threads, category: Advanced, dtype: int, default: '0', hide: part}
- {id: sample_rate, label: Sample Rate (Hz), category: Advanced, dtype: real, default: '0', hide: part}
- {id: target_per, label: Advice's Target Error Rate, category: Advanced, dtype: real, default: '0.02', hide: part}
- id: check
  label: Settings
  dtype: ${ vblast._grc.check_format(frame_format, n_tx) if 'vblast' in dir() else 'raw' }
  default: '0'
  hide: all

inputs:
- {label: rx, domain: stream, dtype: complex, multiplicity: '${ n_rx }'}

outputs:
- label: tx
  domain: stream
  dtype: complex
  multiplicity: ${ n_tx }
  hide: ${ estimates != 'True' }
- {id: pdus, domain: message, optional: true}
- {id: frames, domain: message, optional: true}
- {id: symbols, domain: message, optional: true}
- {id: channel, domain: message, optional: true}
- {id: advice, domain: message, optional: true}

asserts:
- ${ 1 <= n_tx <= 8 }
- ${ n_tx <= n_rx <= 64 }
- ${ vblast._grc.layout(frame_format, n_tx).header == (n_symbols == 0) }
- ${ 0.001 <= target_per <= 0.5 }
- ${ 1 <= passes <= 100 }
- ${ 0 <= threads <= 64 }
- ${ method in ('osic', 'zf-osic', 'mmse', 'zf', 'list') }
- ${ max_freq_offset is None or 0 <= max_freq_offset <= vblast._grc.layout(frame_format, n_tx).fft_len / 2 }

templates:
  imports: from gnuradio import vblast
  make: |-
    vblast.mimo_ofdm_rx(
        ${n_tx}, ${n_rx},
        frame_format=${frame_format},
        method=${method},
        constellation=${constellation},
        code_rate=${code_rate},
        ldpc=${ldpc},
        n_symbols=${n_symbols},
        estimates=${estimates},
        threads=${threads} or None,
        live=${live},
        separate=${separate},
        passes=${passes},
        target_per=${target_per},
        sample_rate=${sample_rate},
        max_freq_offset=${max_freq_offset})
  callbacks:
  - set_method(${method})
  - set_passes(${passes})
  - set_separate(${separate})

documentation: |-
  Finds and decodes MIMO-OFDM frames. It estimates the timing, the offsets, the channel, the noise and the transmitters' distortion itself.

  pdus: each good packet, with snr_db, sinr_db, evm_db and freq_offset in its metadata.
  frames: that metadata for every frame, good or bad, with its status and the counts so far.
  symbols: the same, with the frame's estimates, LLRs and channel.
  channel: each frame's channel estimate, a PDU of [rx][tx][fft_len].
  advice: the antennas, constellations and code that suit the channel. Connect it to the transmitter's port of that name.
  To plot these, put a MIMO Monitor before the Qt sink. The sinks themselves stop on a dictionary.

  Frame Format: a preset, the path of a YAML file in quotes, or a variable that holds a vblast.FrameFormat.
  Most Passes: a frame that fails is looked at again, for movement, distortion and interference. 1 turns that off.
  Estimate Outputs: each stream's equalized points, for a constellation display.
  Max Offset: the carrier offsets to search, in carrier spacings either way. None chooses by the format: 16 for 64 carriers, 64 for 1,024.
  Sample Rate: needed only for each frame's rx_time, and only if the source sends that tag without rx_rate.
  Live: set it for a radio. The block then never holds its source up. It drops further passes, and then whole frames, if it has no time for them, and logs how many.
  Threads: how many find and decode frames. 0 gives one for each core.
  No Header: for a format without one, what its frames carry and how many data symbols they have.

file_format: 1
