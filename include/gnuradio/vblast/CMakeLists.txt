install(FILES
    api.h
    constellation.h
    detector.h
    views.h
    frame_format.h
    mimo_ofdm_equalizer.h
    mimo_packet_encoder.h
    mimo_ofdm_modulator.h
    mimo_channel_model.h
    mimo_ofdm_sync.h
    mimo_ofdm_demodulator.h
    mimo_channel_estimator.h
    mimo_packet_decoder.h
    DESTINATION include/gnuradio/vblast)
