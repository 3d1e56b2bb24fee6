# Standard Wi-Fi: its protocol for the core, and its blocks.
target_sources(vblast-core PRIVATE ../../phy/space_time_code.cc)
