install(FILES
    api.h
    constellation.h
    detector.h
    views.h
    mimo_ofdm_equalizer.h
    DESTINATION include/gnuradio/vblast)
