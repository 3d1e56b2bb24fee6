# SPDX-License-Identifier: GPL-3.0-or-later
"""MIMO-OFDM for GNU Radio, around a vectorised V-BLAST equalizer."""

from gnuradio.vblast._detection import Detection as Detection
from gnuradio.vblast._detection import detect as detect
from gnuradio.vblast._recordings.opening import open_recording as open_recording
from gnuradio.vblast._recordings.recording import Recording as Recording
from gnuradio.vblast._recordings.sink import recording_sink as recording_sink
from gnuradio.vblast._recordings.source import recording_source as recording_source
from gnuradio.vblast._simulation import Simulation as Simulation
from gnuradio.vblast._simulation import simulate as simulate
from gnuradio.vblast._tags import channel_tag as channel_tag
from gnuradio.vblast.vblast_python import *  # noqa: F403 (the C++ blocks and functions)
from gnuradio.vblast.vblast_python import __version__ as __version__
from gnuradio.vblast.vblast_python import constellation_points as constellation_points
from gnuradio.vblast.vblast_python import instruction_set as instruction_set
from gnuradio.vblast.vblast_python import instruction_sets as instruction_sets
