id: vblast_wifi_pcap_sink
label: Wi-Fi PCAP Sink
category: '[V-BLAST]/Wi-Fi'
flags: [python]

parameters:
- {id: path, label: File, dtype: file_save}
- {id: frequency, label: Frequency (Hz), dtype: real, default: '0', hide: part}
- {id: level_offset, label: Level offset (dB), dtype: real, default: '0', hide: part}
- id: overwrite
  label: Overwrite
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']

inputs:
- {id: in, domain: message}

asserts:
- ${ 0 <= frequency <= 65e9 }
- ${ -200 <= level_offset <= 200 }

templates:
  imports: from gnuradio import vblast
  make: vblast.wifi_pcap_sink(${path}, frequency=${frequency}, overwrite=${overwrite}, level_offset=${level_offset})

documentation: |-
  Writes the PDUs of the Wi-Fi Receiver as pcap with radiotap, for Wireshark.

  File: a file, or a named pipe. For a live view, make one with "mkfifo wifi.pipe" and run "wireshark -k -i wifi.pipe". The flowgraph waits for the first reader. After that, packets that a slow or absent reader misses are dropped and logged, and a new reader may open the pipe.
  Frequency: the centre of the samples, from which Wireshark shows the channel. With 0, the radio's tags rx_freq give it.
  Level offset: the power in dBm of a signal at 0 dBFS. It is added to each antenna's level.

file_format: 1
