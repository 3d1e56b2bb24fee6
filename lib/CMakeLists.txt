add_subdirectory(detector)

list(APPEND vblast_sources
    carrier_map.cc
    symbol_equalizer.cc
    mimo_ofdm_equalizer_impl.cc)

add_library(gnuradio-vblast SHARED ${vblast_sources})
target_link_libraries(gnuradio-vblast PUBLIC gnuradio-vblast-detector gnuradio::gnuradio-runtime)
# Parsing GNU Radio's headers takes longer than compiling a block, so files share a parse.
set_target_properties(gnuradio-vblast PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 8)

set_target_properties(gnuradio-vblast gnuradio-vblast-detector PROPERTIES
    VERSION ${PROJECT_VERSION}
    SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
install(TARGETS gnuradio-vblast gnuradio-vblast-detector
    EXPORT gnuradio-vblast-export
    LIBRARY DESTINATION ${GR_LIBRARY_DIR})
