# Standard Wi-Fi: its protocol for the core, and its blocks.
target_sources(vblast-core PRIVATE
    ampdu.cc
    bit_fields.cc
    bit_order.cc
    carriers.cc
    channel_code.cc
    data_size.cc
    frame_builder.cc
    frame_remaker.cc
    layouts.cc
    psdu_code.cc
    rate.cc
    signal_code.cc
    signal_fields.cc
    wifi_protocol.cc
    wifi_receiver.cc
    wifi_transmitter.cc)
target_sources(gnuradio-vblast PRIVATE
    ../../blocks/wifi_messages.cc
    ../../blocks/wifi_rx_impl.cc
    ../../blocks/wifi_tx_impl.cc)
