id: vblast_wifi_to_ethernet
label: Wi-Fi to Ethernet
category: '[V-BLAST]/Wi-Fi'
flags: [python]

parameters: []

inputs:
- {id: in, domain: message}

outputs:
- {id: out, domain: message}

templates:
  imports: from gnuradio import vblast
  make: vblast.wifi_to_ethernet()

documentation: |-
  Turns the data frames of the Wi-Fi Receiver into Ethernet frames without an FCS, as for a TUNTAP PDU block set to TAP.

  Management, control and null frames are ignored. Frames that are damaged, encrypted, fragments or A-MSDUs are dropped, and each cause is logged once.

file_format: 1
