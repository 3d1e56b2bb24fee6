id: vblast_recording_sink
label: Recording Sink
category: '[V-BLAST]'
flags: [python]

parameters:
- {id: path, label: File, dtype: file_save}
- {id: n_antennas, label: Antennas, dtype: int, default: '2'}
- {id: sample_rate, label: Sample Rate, dtype: real, default: samp_rate}
- {id: frequency, label: Centre Frequency, dtype: raw, default: None, hide: part}
- {id: description, label: Description, dtype: string, default: '', hide: part}
- id: sample_type
  label: Sample Type
  dtype: enum
  default: auto
  options: [auto, cf32, cf64, sc16, sc8, cu8, cf32_be, cf64_be, sc16_be, sc16q11]
  option_labels: [From the extension or cf32, cf32, cf64, sc16, sc8, cu8, cf32 big-endian, cf64 big-endian, sc16 big-endian, sc16q11 (bladeRF)]
  hide: part
- id: per_antenna
  label: Layout
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Interleaved, One file per antenna]
  hide: part
- id: overwrite
  label: Overwrite
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']

inputs:
- {label: in, domain: stream, dtype: complex, multiplicity: '${ n_antennas }'}

asserts:
- ${ len(path) > 0 }
- ${ 1 <= n_antennas <= 1024 }
- ${ sample_rate >= 0 }

templates:
  imports: from gnuradio import vblast
  make: |-
    vblast.recording_sink(
        ${path}, ${n_antennas},
        sample_rate=${sample_rate} or None,
        frequency=${frequency or None},
        description=${description},
        dtype=${ None if sample_type == 'auto' else repr(str(sample_type)) },
        per_antenna=${per_antenna},
        overwrite=${overwrite})

documentation: |-
  Records one input per antenna. The files appear whole when the flowgraph stops: at the end of its input, on Ctrl-C, or when its window closes.

  File: the extension picks the format. .sigmf-meta writes a SigMF pair, .sigmf-collection a pair per antenna, .sigmf an archive, .npy an [antenna, sample] array, and others raw samples.
  Sample Rate, Centre Frequency, Description: kept by SigMF only. A rate of 0 takes the rx_rate tag. SigMF also keeps rx_time and rx_freq, with a new capture after each overflow.
  Sample Type: integers span -1 to 1, and clip beyond that with a warning.
  Layout: one file per antenna writes NAME.00.EXT, NAME.01.EXT and so on.
  Overwrite: with No, the flowgraph refuses to start if a file exists.

file_format: 1
