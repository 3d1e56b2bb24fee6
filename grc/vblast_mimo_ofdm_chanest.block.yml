id: vblast_mimo_ofdm_chanest
label: MIMO-OFDM Channel Estimation
category: '[V-BLAST]'
flags: [python]

parameters:
- {id: n_tx, label: Streams, dtype: int, default: '2'}
- {id: n_rx, label: Receive Antennas, dtype: int, default: '2'}
- {id: fft_len, label: FFT Length, dtype: int, default: '64'}
- {id: sync_words, label: Sync Words, dtype: raw, default: 'vblast.sync_words(2, 64)', hide: part}
- {id: frame_key, label: Length Tag Key, dtype: string, default: frame_len}
- {id: occupied_carriers, label: Occupied Carriers, dtype: raw, default: (), hide: part}
- {id: pilot_carriers, label: Pilot Carriers, dtype: raw, default: (), hide: part}
- {id: pilot_symbols, label: Pilot Symbols, dtype: raw, default: (), hide: part}
- id: smooth
  label: Smooth
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- id: follow_phase
  label: Follow Pilots' Phase
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- {id: noise_var, label: Noise Variance (linear), dtype: raw, default: None, hide: part}
- id: scattered
  label: Estimate From Pilots
  category: Scattered Pilots
  dtype: raw
  default: None
  options: [None, 'True', 'False']
  option_labels: [Without sync words, Always, Never]
  hide: part
- {id: pilot_grid, label: Pilot Grid, category: Scattered Pilots, dtype: raw, default: None, hide: part}
- {id: pilot_span, label: Pilot Span (symbols), category: Scattered Pilots, dtype: int, default: '1', hide: part}
- id: check
  label: Settings
  dtype: ${ vblast._grc.check_chanest(vars()) if 'vblast' in dir() else 'raw' }
  default: '0'
  hide: all

inputs:
- {label: rx, domain: stream, dtype: complex, vlen: '${ fft_len }', multiplicity: '${ n_rx }'}

outputs:
- {label: out, domain: stream, dtype: complex, vlen: '${ fft_len }', multiplicity: '${ n_rx }'}
- {id: channel, domain: message, optional: true}

asserts:
- ${ 1 <= n_tx <= 16 and 1 <= n_rx <= 64 }
- ${ len(frame_key) > 0 }

templates:
  imports: from gnuradio import vblast
  make: |-
    vblast.mimo_ofdm_chanest(
        ${n_tx}, ${n_rx}, ${fft_len}, ${sync_words},
        frame_key=${frame_key},
        occupied_carriers=${occupied_carriers},
        pilot_carriers=${pilot_carriers},
        pilot_symbols=${pilot_symbols},
        pilot_grid=${pilot_grid},
        smooth=${smooth},
        follow_phase=${follow_phase},
        scattered=${scattered},
        pilot_span=${pilot_span},
        noise_var=${noise_var})

documentation: |-
  Estimates the channel and the noise from sync words or pilots, and tags them for the MIMO-OFDM Equalizer. It takes one stock FFT per antenna, with Shift on.

  Sync Words: [tx][symbol][fft_len], each antenna's as given to its OFDM Carrier Allocator. vblast.sync_words(n_tx, fft_len, occupied_carriers, pilot_carriers) makes orthogonal ones. They are consumed. With scattered pilots there may be none: ().
  Length Tag Key: this tag on input 0 starts a frame and counts its OFDM symbols, with the sync words. It comes out on every output, lowered to match.
  Occupied Carriers: as in the allocator. With none given, the carriers that the sync words or pilots cover.
  Pilot Carriers and Pilot Symbols: as in the allocator, or a list that holds each antenna's.
  Smooth: filters the estimate over frequency, as far as each frame's delay spread allows.
  Follow Pilots' Phase: takes a small carrier offset and phase noise out of each symbol.
  Noise Variance: per antenna and carrier. None estimates it.
  Estimate From Pilots: for combs and cover codes, as in LTE and NR. The channel is interpolated in frequency and time.
  Pilot Grid: [tx][symbol][fft_len] with 0 where there is no pilot, in place of the two pilot lists.
  Pilot Span: the fewest symbols of pilots that make one estimate.

file_format: 1
