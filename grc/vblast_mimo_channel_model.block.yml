id: vblast_mimo_channel_model
label: MIMO Channel Model
category: '[V-BLAST]'
flags: [python]

parameters:
- {id: n_tx, label: Transmit Antennas, dtype: int, default: '2'}
- {id: n_rx, label: Receive Antennas, dtype: int, default: '2'}
- {id: snr_db, label: SNR (dB), dtype: raw, default: '25'}
- {id: tx_level, label: Transmit Level (RMS), dtype: real, default: '0.125', hide: part}
- {id: freq_offset, label: Frequency Offset (cycles/sample), dtype: real, default: '0'}
- {id: clock_ppm, label: Clock Offset (ppm), dtype: real, default: '0', hide: part}
- {id: tx_evm_db, label: Transmit EVM (dB), dtype: raw, default: 'None', hide: part}
- {id: redraw_key, label: Redraw Tag Key, dtype: string, default: '', hide: part}
- {id: seed, label: Seed, dtype: int, default: '0', hide: part}
- {id: delay_profile, label: Delay Profile (power by sample), category: Fading, dtype: real_vector, default: '[1]'}
- {id: k_factor, label: Rician K (linear), category: Fading, dtype: real, default: '0', hide: part}
- {id: doppler, label: Doppler (cycles/sample), category: Fading, dtype: real, default: '0', hide: part}
- {id: tx_correlation, label: Transmit Correlation, category: Fading, dtype: real, default: '0', hide: part}
- {id: rx_correlation, label: Receive Correlation, category: Fading, dtype: real, default: '0', hide: part}
- {id: backoff_db, label: Amplifier Back-off (dB), category: Radios, dtype: raw, default: 'None', hide: part}
- {id: phase_noise, label: Phase Noise Linewidth, category: Radios, dtype: real, default: '0', hide: part}
- {id: iq_image_db, label: IQ Image (dB), category: Radios, dtype: raw, default: 'None', hide: part}
- {id: tx_freq_offsets, label: Transmitter Offsets, category: Radios, dtype: raw, default: '[]', hide: part}
- {id: rx_freq_offsets, label: Receiver Offsets, category: Radios, dtype: raw, default: '[]', hide: part}
- {id: interferer_db, label: Interferer (dB), category: Interferer, dtype: raw, default: 'None', hide: part}
- {id: interferer_bandwidth, label: Bandwidth, category: Interferer, dtype: real, default: '1', hide: part}
- {id: interferer_freq, label: Centre Frequency, category: Interferer, dtype: real, default: '0', hide: part}
- {id: measured, label: Measured Channels, category: Replay, dtype: file_open, default: '', hide: part}
- {id: taps, label: Taps, category: Replay, dtype: raw, default: 'None', hide: part}
- {id: fft_len, label: FFT Length, category: True Channel, dtype: int, default: '0', hide: part}
- {id: cp_len, label: CP Length (samples), category: True Channel, dtype: int, default: '0', hide: part}

inputs:
- {label: tx, domain: stream, dtype: complex, multiplicity: '${ n_tx }'}

outputs:
- {label: rx, domain: stream, dtype: complex, multiplicity: '${ n_rx }'}
- {id: channel, domain: message, optional: true, hide: '${ not fft_len }'}

asserts:
- ${ 1 <= n_tx <= 16 and 1 <= n_rx <= 64 }
- ${ snr_db is None or -100 <= snr_db <= 200 }
- ${ tx_evm_db is None or -100 <= tx_evm_db <= 0 }
- ${ abs(freq_offset) <= 0.5 and abs(clock_ppm) <= 1000 }
- ${ k_factor >= 0 and 0 <= doppler <= 0.01 }
- ${ 0 <= tx_correlation <= 1 and 0 <= rx_correlation <= 1 }
- ${ 0 <= fft_len <= 32768 and 0 <= cp_len <= 32768 }
- ${ fft_len == 0 or clock_ppm == 0 }
- ${ backoff_db is None or -20 <= backoff_db <= 100 }
- ${ 0 <= phase_noise <= 0.01 }
- ${ iq_image_db is None or -100 <= iq_image_db <= 0 }
- ${ len(tx_freq_offsets) in (0, n_tx) and len(rx_freq_offsets) in (0, n_rx) }
- ${ interferer_db is None or -100 <= interferer_db <= 100 }
- ${ interferer_bandwidth == 0 or 0.01 <= interferer_bandwidth <= 1 }
- ${ abs(interferer_freq) <= 0.5 }
- ${ seed >= 0 }
- ${ taps is None or not measured }

templates:
  imports: from gnuradio import vblast
  make: |-
    vblast.mimo_channel_model(
        ${n_tx}, ${n_rx},
        snr_db=${snr_db},
        tx_level=${tx_level},
        delay_profile=${delay_profile},
        k_factor=${k_factor},
        doppler=${doppler},
        tx_correlation=${tx_correlation},
        rx_correlation=${rx_correlation},
        taps=vblast.measured_taps(${measured}, ${n_tx}, ${n_rx}) if ${measured} else ${taps},
        redraw_key=${redraw_key},
        freq_offset=${freq_offset},
        clock_ppm=${clock_ppm},
        tx_evm_db=${tx_evm_db},
        backoff_db=${backoff_db},
        phase_noise=${phase_noise},
        iq_image_db=${iq_image_db},
        tx_freq_offsets=${tx_freq_offsets},
        rx_freq_offsets=${rx_freq_offsets},
        interferer_db=${interferer_db},
        interferer_bandwidth=${interferer_bandwidth},
        interferer_freq=${interferer_freq},
        seed=${seed},
        fft_len=${fft_len},
        cp_len=${cp_len})
  callbacks:
  - set_snr_db(${snr_db})
  - set_interferer_db(${interferer_db})
  - set_freq_offset(${freq_offset})
  - set_tx_evm_db(${tx_evm_db})

documentation: |-
  A seeded channel between two antenna arrays: transmit distortion, multipath fading, clock and carrier offset, and noise.

  SNR: mean signal over noise power at each receive antenna, for inputs at the Transmit Level. None adds no noise.
  Frequency Offset and Doppler: in cycles per sample, which is Hz over the sample rate.
  Redraw Tag Key: a tag with this key brings a fresh channel. With tx_sob, each frame has its own.
  Delay Profile: the relative power at each sample of delay.
  Rician K: the first tap's direct over its scattered power. 0 is Rayleigh.
  Correlation: between neighbouring antennas, from 0 to 1.
  Amplifier Back-off: how far saturation lies above the Transmit Level. None is linear.
  Phase Noise Linewidth, and the Offsets, one for each antenna: in cycles per sample.
  Interferer: another transmitter's power over the signal's. Its Bandwidth is a share of the sample rate, and 0 is a bare carrier.
  Measured Channels: a .npy file of [packet, subcarrier, rx, tx] to replay, one packet per draw.
  Taps: or your own, [rx, tx, delay] or [draw, rx, tx, delay].
  True Channel: with an FFT Length, the channel and the noise go out in the equalizer's tags on output 0, and on the port "channel". Symbols must follow one another from the first sample, and both FFTs must keep the power: give each the window [fft_len ** -0.5] * fft_len.

file_format: 1
