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
  options: [legacy, ht, vht]
  option_labels: [Legacy (a/g), HT (n), VHT (ac)]
- {id: mcs, label: MCS, dtype: int, default: '0'}
- id: streams
  label: Streams
  dtype: int
  default: '1'
  hide: ${ 'none' if format == 'vht' else 'all' }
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
  hide: ${ 'all' if format == 'legacy' else 'none' }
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

inputs:
- {id: pdus, domain: message}

outputs:
- {label: tx, domain: stream, dtype: complex, multiplicity: '${ n_tx }'}

asserts:
- ${ 1 <= n_tx <= 4 }
- ${ format != 'legacy' or vblast.WifiMode('legacy', mcs, bandwidth=bandwidth).n_tx == 1 }
- ${ format != 'ht' or vblast.WifiMode('ht', mcs, bandwidth=bandwidth, stbc=stbc).n_tx <= n_tx }
- ${ format != 'vht' or vblast.WifiMode('vht', mcs, streams=streams, bandwidth=bandwidth, stbc=stbc).n_tx <= n_tx }
- ${ sample_rate in (0, bandwidth) or (sample_rate in (40, 80, 160) and sample_rate > bandwidth >= 20) }
- ${ 0 <= primary < max((sample_rate or bandwidth) // 20, 1) }
- ${ 1 <= aggregate <= 64 and level > 0 and gap >= 0 }

templates:
  imports: from gnuradio import vblast
  make: |-
    vblast.wifi_tx(
        ${n_tx},
        vblast.WifiMode('${format}', ${mcs}, bandwidth=${bandwidth}${ ', streams=%s' % streams if format == 'vht' else '' }${ '' if format == 'legacy' else ', short_guard=%s, ldpc=%s, stbc=%s' % (short_guard, ldpc, stbc) }),
        bandwidth=${sample_rate},
        primary=${primary},
        aggregate=${aggregate},
        fcs='${fcs}',
        level=${level},
        gap=${gap})
  callbacks:
  - set_mode(vblast.WifiMode('${format}', ${mcs}, bandwidth=${bandwidth}${ ', streams=%s' % streams if format == 'vht' else '' }${ '' if format == 'legacy' else ', short_guard=%s, ldpc=%s, stbc=%s' % (short_guard, ldpc, stbc) }))

documentation: |-
  Sends each PDU as the MPDU of an 802.11a/g/n/ac frame, one output per antenna. Each burst has the tags tx_sob, tx_eob and burst_len, for UHD and Soapy sinks.

  There is no MAC. A PDU must bring its own MAC header, and the block neither listens before it sends nor waits for an acknowledgement.

  MCS: 0 to 7 for legacy 6 to 54 Mb/s; 0 to 31 for HT, with eight for each number of streams; 0 to 9 for VHT.
  Transmit Antennas: those beyond the streams repeat them with a delay.
  STBC Streams: how many streams are space-time coded. Each takes a second antenna.
  MPDUs per Frame: the most of the waiting PDUs that go in one A-MPDU.
  Sample Rate: 0 is the bandwidth. At a higher one, Primary Channel says which 20 MHz the frames use, from 0 for the lowest.
  Gap: silence after each frame, inside the burst.

file_format: 1
