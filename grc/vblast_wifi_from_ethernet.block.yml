id: vblast_wifi_from_ethernet
label: Ethernet to Wi-Fi
category: '[V-BLAST]/Wi-Fi'
flags: [python]

parameters:
- {id: bssid, label: BSSID, dtype: string, default: "'02:00:00:00:00:00'", hide: part}

inputs:
- {id: in, domain: message}

outputs:
- {id: out, domain: message}

asserts:
- ${ [len(byte) for byte in bssid.replace('-', ':').split(':')] == [2] * 6 }

templates:
  imports: from gnuradio import vblast
  make: vblast.wifi_from_ethernet(${bssid})

documentation: |-
  Turns Ethernet frames, as from a TUNTAP PDU block set to TAP, into 802.11 QoS Data frames for the Wi-Fi Transmitter, which adds the FCS. There is no MAC: nothing is acknowledged or sent again.

  BSSID: the third address of each frame, which names the ad hoc network.

file_format: 1
