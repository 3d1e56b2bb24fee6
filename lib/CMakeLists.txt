add_subdirectory(detector)

list(APPEND vblast_sources
    carrier_map.cc
    symbol_equalizer.cc
    mimo_ofdm_equalizer_impl.cc
    mimo_packet_encoder_impl.cc
    mimo_ofdm_modulator_impl.cc
    mimo_channel_model_impl.cc
    mimo_ofdm_sync_impl.cc
    mimo_ofdm_demodulator_impl.cc
    mimo_channel_estimator_impl.cc
    mimo_packet_decoder_impl.cc
    link/queued_block.cc
    link/bit_code.cc
    link/header_code.cc
    link/payload_code.cc
    link/frame_info.cc
    link/frame_layout.cc
    link/ofdm_synthesis.cc
    link/repetition.cc
    link/training_search.cc
    link/window_check.cc
    link/frame_finder.cc
    link/clock_follower.cc
    link/training_solver.cc
    link/delay_basis.cc
    link/channel_estimation.cc
    link/error_model.cc
    link/channel_tracker.cc
    channel/clock_offset.cc
    channel/fading.cc)

add_library(gnuradio-vblast SHARED ${vblast_sources})
target_link_libraries(gnuradio-vblast
    PUBLIC gnuradio-vblast-detector gnuradio::gnuradio-runtime
    PRIVATE gnuradio::gnuradio-fft gnuradio::gnuradio-fec gnuradio::gnuradio-digital)
# Lets loops over complex samples vectorise, by leaving out the special cases for infinity.
target_compile_options(gnuradio-vblast PRIVATE
    -fno-math-errno $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
# Parsing GNU Radio's headers takes longer than compiling a block, so files share a parse.
set_target_properties(gnuradio-vblast PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 14)

set_target_properties(gnuradio-vblast gnuradio-vblast-detector PROPERTIES
    VERSION ${PROJECT_VERSION}
    SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
install(TARGETS gnuradio-vblast gnuradio-vblast-detector
    EXPORT gnuradio-vblast-export
    LIBRARY DESTINATION ${GR_LIBRARY_DIR})

if(VBLAST_TESTS)
    add_executable(qa_blocks qa_blocks.cc)
    target_link_libraries(qa_blocks PRIVATE gnuradio-vblast gnuradio::gnuradio-blocks)
    add_test(NAME qa_blocks COMMAND qa_blocks)
    set_tests_properties(qa_blocks PROPERTIES TIMEOUT 300)
endif()
