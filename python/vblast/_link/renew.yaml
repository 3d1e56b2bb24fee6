# The frame in the two-transmitter captures of the RENEW project (Rice University).
version: 1
n_tx: 2
fft_len: 64
prefix_len: 16
header: false
code: false
data_carriers: [1..6, 8..20, 22..26, -26..-22, -20..-8, -6..-1]
pilot_carriers: [7, 21, -21, -7]
pilot_values: [1, 1, -1, 1]
training:
  # Each transmitter in turn sends the long training symbol of IEEE 802.11 twice.
  - weights: [1, 0]
    prefix_len: 32
    repeats: 2
    carriers: [-26..-1, 1..26]
    values: &long [1, 1, -1, -1, 1, 1, -1, 1, -1, 1, 1, 1, 1, 1, 1, -1, -1, 1, 1, -1, 1, -1, 1, 1, 1, 1,
                   1, -1, -1, 1, 1, -1, 1, -1, 1, -1, -1, -1, -1, -1, 1, 1, -1, -1, 1, -1, 1, -1, 1, 1, 1, 1]
  - weights: [0, 1]
    prefix_len: 32
    repeats: 2
    carriers: [-26..-1, 1..26]
    values: *long
