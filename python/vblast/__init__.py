# SPDX-License-Identifier: GPL-3.0-or-later
"""MIMO-OFDM for GNU Radio, around a vectorised V-BLAST equalizer."""

from gnuradio.vblast import _grc as _grc
from gnuradio.vblast import paper as paper
from gnuradio.vblast._chanest import ChannelEstimate as ChannelEstimate
from gnuradio.vblast._chanest import estimate_channel as estimate_channel
from gnuradio.vblast._chanest import mimo_ofdm_chanest as mimo_ofdm_chanest
from gnuradio.vblast._detection import Detection as Detection
from gnuradio.vblast._detection import detect as detect
from gnuradio.vblast._known_values import sync_words as sync_words
from gnuradio.vblast._link.format import FrameFormat as FrameFormat
from gnuradio.vblast._link.format import KnownSymbol as KnownSymbol
from gnuradio.vblast._link.hier import mimo_ofdm_rx as mimo_ofdm_rx
from gnuradio.vblast._link.hier import mimo_ofdm_tx as mimo_ofdm_tx
from gnuradio.vblast._link.presets import frame_format as frame_format
from gnuradio.vblast._measured import measured_taps as measured_taps
from gnuradio.vblast._namespace import NetworkNamespace as NetworkNamespace
from gnuradio.vblast._recordings.opening import open_recording as open_recording
from gnuradio.vblast._recordings.recording import Recording as Recording
from gnuradio.vblast._recordings.sink import recording_sink as recording_sink
from gnuradio.vblast._recordings.source import recording_source as recording_source
from gnuradio.vblast._selection import StreamSelection as StreamSelection
from gnuradio.vblast._selection import select_streams as select_streams
from gnuradio.vblast._simulation import Simulation as Simulation
from gnuradio.vblast._simulation import simulate as simulate
from gnuradio.vblast._tags import channel_tag as channel_tag
from gnuradio.vblast._wifi.ethernet import wifi_from_ethernet as wifi_from_ethernet
from gnuradio.vblast._wifi.ethernet import wifi_to_ethernet as wifi_to_ethernet
from gnuradio.vblast._wifi.pcap_writer import wifi_pcap_sink as wifi_pcap_sink
from gnuradio.vblast.vblast_python import *  # noqa: F403 (the C++ blocks and functions)
from gnuradio.vblast.vblast_python import WifiMode as WifiMode
from gnuradio.vblast.vblast_python import WifiTransmitter as WifiTransmitter
from gnuradio.vblast.vblast_python import WifiUser as WifiUser
from gnuradio.vblast.vblast_python import __version__ as __version__
from gnuradio.vblast.vblast_python import constellation_points as constellation_points
from gnuradio.vblast.vblast_python import instruction_set as instruction_set
from gnuradio.vblast.vblast_python import instruction_sets as instruction_sets
from gnuradio.vblast.vblast_python import mimo_channel_model as mimo_channel_model
from gnuradio.vblast.vblast_python import wifi_rx as wifi_rx
from gnuradio.vblast.vblast_python import wifi_trigger as wifi_trigger
