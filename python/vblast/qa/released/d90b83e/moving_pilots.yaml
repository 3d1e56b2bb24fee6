# Uses pilots that move, pilot_scale, scale and skip.
version: 1
n_tx: 2
fft_len: 32
prefix_len: 8
data_carriers: [-12..-1, 1..12]
pilot_carriers: [[-9, 3], [], [-3, 9]]
pilot_values: [[1, 1], [1, -1]]
pilot_scale: 1.25
cyclic_shifts: [0, -2]
preamble:
  - values: [1, -1, 1j, 1, -1j, -1]
    carriers: [-12, -8, -4, 4, 8, 12]
    scale: 2
    repeats: 3
  - skip: 1
training:
  - values: &known [1, -1, 1j, 1, 1, -1j, -1, 1, 1j, 1j, -1, 1, -1j, 1, 1, 1j, -1, -1, 1, -1j, 1j, -1, -1j, -1]
    repeats: 2
    weights: [1, 1]
  - values: *known
    repeats: 2
    weights: [1, -1]
