id: vblast_wifi_tx
label: Wi-Fi Transmitter
category: '[V-BLAST]/Wi-Fi'
flags: [python]

parameters:
- {id: n_tx, label: Transmit Antennas, dtype: int, default: '2'}
- id: format
  label: Format
  dtype: enum
  default: ht
  options: [legacy, ht, vht, he]
  option_labels: [Legacy (a/g/p), HT (n), VHT (ac), HE (ax)]
- {id: mcs, label: MCS, dtype: int, default: '0'}
- id: streams
  label: Streams
  dtype: int
  default: '1'
  hide: ${ 'none' if format in ('vht', 'he') else 'all' }
- id: bandwidth
  label: Bandwidth (MHz)
  dtype: int
  default: '20'
  options: ['5', '10', '20', '40', '80', '160']
- id: short_guard
  label: Guard
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Long, Short]
  hide: ${ 'none' if format in ('ht', 'vht') else 'all' }
- id: training
  label: Training, Guard
  dtype: enum
  default: 2x0.8
  options: [1x0.8, 2x0.8, 4x0.8, 2x1.6, 4x3.2]
  option_labels: ['1x, 0.8 us', '2x, 0.8 us', '4x, 0.8 us', '2x, 1.6 us', '4x, 3.2 us']
  option_attributes:
    ltf: [1, 2, 4, 2, 4]
    guard: [0.8, 0.8, 0.8, 1.6, 3.2]
  hide: ${ 'none' if format == 'he' else 'all' }
- id: he_options
  label: More HE Settings
  dtype: raw
  default: '{}'
  hide: ${ 'part' if format == 'he' else 'all' }
- id: ldpc
  label: Code
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [BCC, LDPC]
  hide: ${ 'all' if format == 'legacy' else 'none' }
- id: stbc
  label: STBC Streams
  dtype: int
  default: '0'
  hide: ${ 'all' if format == 'legacy' else 'part' }
- id: aggregate
  label: MPDUs per Frame
  dtype: int
  default: '1'
  hide: ${ 'all' if format == 'legacy' else 'part' }
- id: fcs
  label: FCS
  category: Advanced
  dtype: enum
  default: auto
  options: [auto, add, keep]
  option_labels: [Add if missing, Always add, Never add]
  hide: part
- {id: sample_rate, label: Sample Rate (MS/s), category: Advanced, dtype: int, default: '0', hide: part}
- {id: primary, label: Primary Channel, category: Advanced, dtype: int, default: '0', hide: part}
- {id: level, label: Level (RMS), category: Advanced, dtype: real, default: '0.125', hide: part}
- {id: gap, label: Gap (microseconds), category: Advanced, dtype: int, default: '16', hide: part}
- {id: window_ns, label: Window (ns), category: Advanced, dtype: int, default: '0', hide: part}

inputs:
- {id: pdus, domain: message}

outputs:
- {label: tx, domain: stream, dtype: complex, multiplicity: '${ n_tx }'}

asserts:
- ${ 1 <= n_tx <= 4 }
- ${ format != 'legacy' or vblast.WifiMode('legacy', mcs, bandwidth=bandwidth).n_tx == 1 }
- ${ format != 'ht' or vblast.WifiMode('ht', mcs, bandwidth=bandwidth, stbc=stbc).n_tx <= n_tx }
- ${ format != 'vht' or vblast.WifiMode('vht', mcs, streams=streams, bandwidth=bandwidth, stbc=stbc).n_tx <= n_tx }
- ${ format != 'he' or vblast.WifiMode('he', mcs, streams=streams, bandwidth=bandwidth, ldpc=ldpc, stbc=stbc, **he_options).n_tx <= n_tx }
- ${ 0 <= window_ns <= 400 }
- ${ sample_rate in (0, bandwidth) or (sample_rate in (40, 80, 160) and sample_rate > bandwidth >= 20) }
- ${ 0 <= primary < max((sample_rate or bandwidth) // 20, 1) }
- ${ 1 <= aggregate <= 64 and level > 0 and gap >= 0 }

templates:
  imports: from gnuradio import vblast
  make: |-
    vblast.wifi_tx(
        ${n_tx},
        vblast.WifiMode('${format}', ${mcs}, bandwidth=${bandwidth}${ ', streams=%s' % streams if format in ('vht', 'he') else '' }${ ', short_guard=%s' % short_guard if format in ('ht', 'vht') else '' }${ '' if format == 'legacy' else ', ldpc=%s, stbc=%s' % (ldpc, stbc) }${ ', ltf=%s, guard_us=%s, **%s' % (training.ltf, training.guard, he_options) if format == 'he' else '' }),
        bandwidth=${sample_rate},
        primary=${primary},
        aggregate=${aggregate},
        fcs='${fcs}',
        level=${level},
        gap=${gap},
        window_ns=${window_ns})
  callbacks:
  - set_mode(vblast.WifiMode('${format}', ${mcs}, bandwidth=${bandwidth}${ ', streams=%s' % streams if format in ('vht', 'he') else '' }${ ', short_guard=%s' % short_guard if format in ('ht', 'vht') else '' }${ '' if format == 'legacy' else ', ldpc=%s, stbc=%s' % (ldpc, stbc) }${ ', ltf=%s, guard_us=%s, **%s' % (training.ltf, training.guard, he_options) if format == 'he' else '' }))

documentation: |-
  Sends each PDU as the MPDU of an 802.11a/g/p/n/ac/ax frame, one output per antenna. Each burst has the tags tx_sob, tx_eob and burst_len, for UHD and Soapy sinks.

  There is no MAC. A PDU must bring its own MAC header, and the block neither listens before it sends nor waits for an acknowledgement.

  MCS: 0 to 7 for legacy 6 to 54 Mb/s; 0 to 31 for HT, with eight for each number of streams; 0 to 9 for VHT; 0 to 11 for HE, which needs LDPC from 10 on and above 20 MHz.
  More HE Settings: further arguments of WifiMode, such as {'dcm': True, 'bss_color': 5}.
  Transmit Antennas: those beyond the streams repeat them with a delay.
  STBC Streams: how many streams are space-time coded. Each takes a second antenna.
  MPDUs per Frame: the most of the waiting PDUs that go in one A-MPDU.
  Sample Rate: 0 is the bandwidth. At a higher one, Primary Channel says which 20 MHz the frames use, from 0 for the lowest.
  Gap: silence after each frame, inside the burst.
  Window: fades each symbol into the next. 100 ns meets the spectral mask.

file_format: 1
