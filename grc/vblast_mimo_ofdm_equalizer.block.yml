id: vblast_mimo_ofdm_equalizer
label: MIMO-OFDM Equalizer
category: '[V-BLAST]'
flags: [python]

parameters:
- {id: n_tx, label: Streams, dtype: int, default: '2'}
- {id: n_rx, label: Receive Antennas, dtype: int, default: '2'}
- id: frame_format
  label: Frame Format
  dtype: raw
  default: None
  options: [None, "'default'", "'wifi'", "'wide'", "'renew'", "'ofdm_tx_bpsk'", "'ofdm_tx_qpsk'"]
  option_labels: [None, Default, 52 data carriers, Wide, RENEW, Stock ofdm_tx BPSK, Stock ofdm_tx QPSK]
  hide: ${ 'none' if frame_format else 'part' }
- {id: fft_len, label: FFT Length, dtype: int, default: '64', hide: "${ 'all' if frame_format else 'none' }"}
- id: constellation
  label: Constellation
  dtype: raw
  default: "'qpsk'"
  options: ["'bpsk'", "'qpsk'", "'qam16'", "'qam64'", "'qam256'", "'qam1024'"]
  option_labels: [BPSK, QPSK, 16-QAM, 64-QAM, 256-QAM, 1024-QAM]
  hide: ${ 'part' if frame_format else 'none' }
- id: method
  label: Method
  dtype: string
  default: osic
  options: [osic, zf-osic, mmse, zf, list]
  option_labels: [MMSE OSIC, ZF OSIC, Linear MMSE, Zero forcing, List]
- {id: noise_var, label: Noise Variance (linear), dtype: real, default: '0', hide: "${ 'none' if noise_var else 'part' }"}
- id: output
  label: Output
  dtype: enum
  default: symbols
  options: [symbols, estimates]
  option_labels: [Decided points, Unbiased estimates]
  hide: ${ 'all' if frame_format else 'part' }
- id: channel_input
  label: Channel From
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [Tag or message, Stream input]
  hide: part
- id: occupied_carriers
  label: Occupied Carriers
  dtype: raw
  default: ()
  hide: ${ 'all' if frame_format else 'part' }
- id: pilot_carriers
  label: Pilot Carriers
  dtype: raw
  default: ()
  hide: ${ 'all' if frame_format else 'part' }
- id: soft
  label: LLR Outputs
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'all' if frame_format else 'part' }
- id: max_bits
  label: Bits per Point
  dtype: int
  default: '2'
  hide: ${ 'part' if soft == 'True' and not frame_format else 'all' }
- id: llr_scale
  label: LLR Scale
  dtype: real
  default: '1'
  hide: ${ 'part' if soft == 'True' or frame_format else 'all' }
- id: llr_clip
  label: LLR Clip
  dtype: raw
  default: None
  hide: ${ 'part' if soft == 'True' or frame_format else 'all' }
- {id: tx_evm_db, label: Transmit EVM (dB), category: Noise, dtype: raw, default: None, hide: part}
- {id: noise_cov, label: Noise Covariance, category: Noise, dtype: raw, default: None, hide: part}
- id: prior_input
  label: Prior Inputs
  category: Advanced
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- {id: threads, label: Threads, category: Advanced, dtype: int, default: '1', hide: part}
- {id: chan_taps_key, label: Channel Key, category: Tags, dtype: string, default: mimo_chan_taps, hide: part}
- {id: noise_var_key, label: Noise Variance Key, category: Tags, dtype: string, default: mimo_noise_var, hide: part}
- {id: noise_cov_key, label: Noise Covariance Key, category: Tags, dtype: string, default: mimo_noise_cov, hide: part}
- {id: tx_evm_key, label: Transmit EVM Key, category: Tags, dtype: string, default: mimo_tx_evm_db, hide: part}
- {id: constellation_key, label: Constellation Key, category: Tags, dtype: string, default: mimo_constellation, hide: part}
- {id: frame_key, label: Frame Start Key, category: Tags, dtype: string, default: '', hide: part}
- id: check
  label: Settings
  dtype: ${ vblast._grc.check_equalizer(frame_format, n_tx, constellation) if 'vblast' in dir() else 'raw' }
  default: '0'
  hide: all

inputs:
- label: rx
  domain: stream
  dtype: complex
  vlen: ${ vblast._grc.layout(frame_format, n_tx).fft_len if frame_format else fft_len }
  multiplicity: ${ n_rx }
- label: taps
  domain: stream
  dtype: complex
  vlen: ${ n_rx * n_tx * (vblast._grc.layout(frame_format, n_tx).fft_len if frame_format else fft_len) }
  hide: ${ channel_input != 'True' }
- label: prior
  domain: stream
  dtype: float
  # The most data carriers that any symbol has, as the block counts them.
  vlen: &llr_length >-
    ${ 10 * len(vblast._grc.layout(frame_format, n_tx).data_carriers) if frame_format else
    max_bits * (lambda n, sets, pilots: max(
    len([c for c in sets[s % len(sets)] if c % n not in {p % n for p in pilots[s % len(pilots)]}])
    for s in range(len(sets) * len(pilots))))(
    fft_len, occupied_carriers if any(map(len, occupied_carriers or ())) else [range(fft_len)],
    pilot_carriers or [()]) }
  multiplicity: ${ n_tx }
  hide: ${ prior_input != 'True' }
- {id: channel, domain: message, optional: true}

outputs:
- label: tx
  domain: stream
  dtype: complex
  vlen: ${ vblast._grc.layout(frame_format, n_tx).fft_len if frame_format else fft_len }
  multiplicity: ${ n_tx }
- label: llr
  domain: stream
  dtype: float
  vlen: *llr_length
  multiplicity: ${ n_tx }
  optional: true
  hide: ${ soft != 'True' and not frame_format }
- {id: report, domain: message, optional: true}

asserts:
- ${ 1 <= n_tx <= 16 }
- ${ n_tx <= n_rx <= 64 }
- ${ 1 <= fft_len <= 32768 }
- ${ noise_var >= 0 }
- ${ method in ('osic', 'zf-osic', 'mmse', 'zf', 'list') }
- ${ tx_evm_db is None or -100 <= tx_evm_db <= 0 }
- ${ llr_clip is None or llr_clip > 0 }
- ${ 1 <= max_bits <= 16 }
- >-
  ${ soft != 'True' or frame_format or
  max_bits >= max([1] + [dict(qpsk=2, qam16=4, qam64=6, qam256=8, qam1024=10).get(name, 1)
  for name in (constellation if isinstance(constellation, (list, tuple)) else [constellation])
  if isinstance(name, str)]) }
- ${ prior_input != 'True' or soft == 'True' or bool(frame_format) }
- ${ 1 <= threads <= 64 }

templates:
  imports: from gnuradio import vblast
  make: |-
    vblast.mimo_ofdm_equalizer(
    % if frame_format():
        ${n_tx}, ${n_rx}, vblast.frame_format(${frame_format}, ${n_tx}).fft_len, ${constellation},
        frame_format=${frame_format},
    % else:
        ${n_tx}, ${n_rx}, ${fft_len}, ${constellation},
        output='${output}',
        occupied_carriers=${occupied_carriers},
        pilot_carriers=${pilot_carriers},
        soft=${soft},
        max_bits=${max_bits},
    % endif
        method=${method},
        noise_var=${noise_var},
        channel_input=${channel_input},
        tx_evm_db=${tx_evm_db},
        noise_cov=${noise_cov},
        llr_scale=${llr_scale},
        llr_clip=${llr_clip},
        prior_input=${prior_input},
        threads=${threads},
        chan_taps_key=${chan_taps_key},
        noise_var_key=${noise_var_key},
        noise_cov_key=${noise_cov_key},
        tx_evm_key=${tx_evm_key},
        constellation_key=${constellation_key},
        frame_key=${frame_key})
  callbacks:
  - set_method(${method})
  - set_constellation(${constellation})
  - set_noise_var(${noise_var})
  - set_noise_cov(${noise_cov})
  - set_tx_evm_db(${tx_evm_db})
  - set_llr_scale(${llr_scale})
  - set_llr_clip(${llr_clip})

documentation: |-
  Separates the streams heard on several antennas, on every OFDM carrier. Inputs and outputs are FFT-shifted vectors, so the stock OFDM Serializer can follow.

  Put MIMO-OFDM Channel Estimation between the stock FFTs and this block, and it supplies the channel and the noise. The channel is [rx][tx][fft_len] complex taps. It comes in the tag mimo_chan_taps on input 0, in a message to "channel", or on a stream input with one estimate per symbol. Until then, and after a malformed tag or message, the output is zero and the log says why.

  Frame Format: between the link's stages, give theirs. It sets the FFT length, the carriers and the outputs that the Packet Decoder stage takes. The stages' tags then give the constellation.
  Constellation: a name, a constellation object or a list of points. A point's index is its bit label. A list such as ['qpsk', 'qam64', None] gives each stream its own, and None is an antenna that is silent.
  Method: MMSE OSIC is V-BLAST. List is close to maximum likelihood, and slower.
  Noise Variance: complex noise power per antenna and carrier. The tag mimo_noise_var overrides it. At 0, MMSE becomes zero forcing and LLRs have no meaningful scale.
  Occupied and Pilot Carriers: lists of lists, DC being 0, as in the stock OFDM blocks. With none given, all carriers hold data.
  LLR Outputs: one float vector per symbol and stream, [data carrier][bit]; positive means 1, as in gr-fec.
  Bits per Point: the room for each carrier's LLRs. Set it to fit the largest constellation that you use: 4 for 16-QAM.
  Prior Inputs: a decoder's LLRs for each stream, laid out as the LLR outputs, which must be on and are then extrinsic.
  Transmit EVM: the transmitters' distortion, such as -20. Real radios need it for cancellation to pay.
  Noise Covariance: [rx][rx] or [fft_len][rx][rx], for a jammer or unequal antennas. It adds to the noise variance.

  The "report" port sends each estimate's SINR per stream, and the detection order. A MIMO Monitor takes them to a Qt sink.

file_format: 1
