id: vblast_recording_source
label: Recording Source
category: '[V-BLAST]'
flags: [python]

parameters:
- {id: path, label: File, dtype: file_open}
- {id: more_paths, label: More Files, dtype: raw, default: '[]', hide: part}
- {id: n_antennas, label: Antennas in Files, dtype: int, default: '2'}
- id: antennas
  label: Use Antennas
  dtype: int_vector
  default: '[]'
  hide: ${ 'none' if len(antennas) else 'part' }
- id: repeat
  label: Repeat
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- {id: start, label: First Sample, dtype: int, default: '0', hide: part}
- {id: count, label: Samples, dtype: int, default: '0', hide: part}
- {id: delays, label: Delays, dtype: int_vector, default: '[]', hide: part}
- id: sample_type
  label: Raw Sample Type
  category: Format
  dtype: enum
  default: auto
  options: [auto, cf32, cf64, sc16, sc8, cu8, cf32_be, cf64_be, sc16_be, sc16q11]
  option_labels: [From the extension, cf32, cf64, sc16, sc8, cu8, cf32 big-endian, cf64 big-endian, sc16 big-endian, sc16q11 (bladeRF)]
  hide: part
- id: planar
  label: Raw Layout
  category: Format
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Interleaved, One antenna after another]
  hide: part
- {id: header_bytes, label: Raw Header Bytes, category: Format, dtype: int, default: '0', hide: part}
- {id: variable, label: Variables, category: Format, dtype: string, default: '', hide: part}
- id: antenna_axis
  label: Antenna Axis
  category: Format
  dtype: enum
  default: None
  options: [None, '0', '1']
  option_labels: [The shorter, First, Second]
  hide: part
- id: verify
  label: Verify Checksums
  category: Format
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part

outputs:
- {label: rx, domain: stream, dtype: complex, multiplicity: '${ len(antennas) or n_antennas }'}

asserts:
- ${ len(path) > 0 }
- ${ isinstance(more_paths, (list, tuple)) }
- ${ 1 <= n_antennas <= 1024 }
- ${ set(antennas) <= set(range(n_antennas)) and len(set(antennas)) == len(antennas) }
- ${ len(delays) in (0, len(antennas) or n_antennas) }
- ${ start >= 0 and count >= 0 and header_bytes >= 0 }

templates:
  imports: from gnuradio import vblast
  make: |-
    vblast.recording_source(
        [${path}, *${more_paths}],
        repeat=${repeat},
        dtype=${ None if sample_type == 'auto' else repr(str(sample_type)) },
        n_antennas=${n_antennas},
        variable=(${variable}).replace(',', ' ').split(),
        antenna_axis=${antenna_axis},
        antennas=list((${antennas or '[]'})) or None,
        start=${start},
        count=${count} or None,
        delays=list((${delays or '[]'})) or None,
        verify=${verify},
        planar=${planar},
        header_bytes=${header_bytes})

documentation: |-
  Plays a recording, with one output per antenna, as fast as the flowgraph takes it. Add a Throttle for a display. The outputs carry rx_time, rx_rate and rx_freq, as far as the file knows them.

  File: SigMF (.sigmf-meta, .sigmf-collection or a .sigmf archive), .npy, MATLAB .mat, HDF5, WAV, a File Meta Sink's, CSV, or raw samples.
  More Files: for one file per antenna, the others as a list: ['rx1.dat', 'rx2.dat'].
  Antennas in Files: how many there are in all. Raw files are split by it, and others are checked against it.
  Use Antennas: a list such as [0, 3]. Empty means all.
  Samples: the most to play. 0 means all.
  Delays: whole samples for each output. Positive is later; zeros fill the gap.
  Raw Sample Type: GNU Radio's File Sink writes cf32, UHD's examples sc16. Integers are scaled to the range -1 to 1.
  Raw Layout: UHD's rx_to_file.py writes one antenna after another.
  Variables: needed if a MATLAB or HDF5 file has several complex arrays. Separate names with commas.

file_format: 1
