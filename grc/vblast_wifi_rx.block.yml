id: vblast_wifi_rx
label: Wi-Fi Receiver
category: '[V-BLAST]/Wi-Fi'
flags: [python]

parameters:
- {id: n_rx, label: Receive Antennas, dtype: int, default: '2'}
- id: bandwidth
  label: Bandwidth (MHz)
  dtype: int
  default: '20'
  options: ['5', '10', '20', '40', '80', '160']
- id: method
  label: Method
  dtype: string
  default: osic
  options: [osic, zf-osic, mmse, zf, list]
  option_labels: [MMSE OSIC, ZF OSIC, Linear MMSE, Zero forcing, List]
- {id: passes, label: Passes, dtype: int, default: '10', hide: part}
- id: bad_fcs
  label: Pass Bad FCS
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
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
  label: Max Offset (spacings)
  category: Advanced
  dtype: raw
  default: None
  hide: part
- {id: threads, label: Threads, category: Advanced, dtype: int, default: '0', hide: part}

inputs:
- {label: rx, domain: stream, dtype: complex, multiplicity: '${ n_rx }'}

outputs:
- {id: pdus, domain: message, optional: true}
- {id: frames, domain: message, optional: true}
- {id: channel, domain: message, optional: true}
- {id: symbols, domain: message, optional: true}

asserts:
- ${ 1 <= n_rx <= 64 }
- ${ bandwidth in (5, 10, 20, 40, 80, 160) }
- ${ method in ('osic', 'zf-osic', 'mmse', 'zf', 'list') }
- ${ 1 <= passes <= 100 }
- ${ 0 <= threads <= 64 }

templates:
  imports: from gnuradio import vblast
  make: |-
    vblast.wifi_rx(
        ${n_rx},
        bandwidth=${bandwidth},
        method=${method},
        passes=${passes},
        bad_fcs=${bad_fcs},
        threads=${threads} or None,
        live=${live},
        separate=${separate},
        max_freq_offset=${max_freq_offset})
  callbacks:
  - set_method(${method})
  - set_passes(${passes})
  - set_separate(${separate})

documentation: |-
  Finds and decodes 802.11a/g/p/n/ac/ax frames of up to four streams, and all users of a multi-user frame. It tells the formats apart by itself, and finds narrower frames on any 20 MHz channel within the bandwidth.

  pdus: each MPDU with its FCS. The metadata has the rate, streams, SNR, SINR, EVM, offset and time.
  frames: that metadata for every frame, with its status. A refused frame has the cause under refusal.
  channel: each frame's channel matrix, a PDU of [rx][stream][fft_len].
  symbols: each frame's equalized points.

  Bandwidth: the sample rate must be the same, in MS/s. 5 and 10 are for 802.11p.
  Passes: the most over a frame that fails. 1 turns refinement off.
  Pass Bad FCS: also send the MPDUs that fail their check, with fcs_ok false.
  Max Offset: the carrier offsets to search, in spacings of 312.5 kHz either way. None is 16.
  Live: set it for a radio. The block then never holds its source up. It drops further passes, and then whole frames, if it has no time for them, and logs how many.
  Threads: how many find and decode frames. 0 gives one for each core.

file_format: 1
