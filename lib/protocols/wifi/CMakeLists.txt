# Standard Wi-Fi: its protocol for the core, and its blocks.
