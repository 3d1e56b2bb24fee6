add_subdirectory(detector)
find_package(hwy 1.0 CONFIG REQUIRED)

# Lets loops over complex samples vectorise, by leaving out the special cases for infinity,
# and sums that are marked for it. That needs no OpenMP at run time.
add_compile_options(-fno-math-errno -fopenmp-simd $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>
    $<$<CXX_COMPILER_ID:GNU>:-Wno-psabi>)
include_directories(${CMAKE_CURRENT_SOURCE_DIR})

# The signal processing: plain classes, with no scheduler and no PMT. Unit tests link it directly.
add_library(vblast-core OBJECT
    channel/clock_offset.cc
    channel/fading.cc
    channel/interferer.cc
    channel/radios.cc
    phy/coding/bit_selection.cc
    phy/coding/bits.cc
    phy/coding/convolutional_code.cc
    phy/coding/convolutional_encoder.cc
    phy/coding/decoder_trial.cc
    phy/coding/ldpc_code.cc
    phy/coding/ldpc_field.cc
    phy/coding/ldpc_tables.cc
    phy/coding/trellis_order.cc
    phy/estimation/channel_estimator.cc
    phy/estimation/common_phase.cc
    phy/estimation/delay_basis.cc
    phy/estimation/delay_search.cc
    phy/estimation/delay_transform.cc
    phy/estimation/grid_estimator.cc
    phy/estimation/least_squares.cc
    phy/estimation/pilot_estimator.cc
    phy/estimation/pilot_grid.cc
    phy/estimation/pilot_group.cc
    phy/estimation/prolate_basis.cc
    phy/estimation/prolate_filter.cc
    phy/estimation/tap_interpolator.cc
    phy/estimation/track_smoother.cc
    phy/estimation/training_field.cc
    phy/estimation/training_fit.cc
    phy/frame_detector.cc
    phy/frame_reader.cc
    phy/frame_receiver.cc
    phy/ofdm/carrier_plan.cc
    phy/ofdm/cell_modulator.cc
    phy/ofdm/clock_follower.cc
    phy/ofdm/demodulator.cc
    phy/ofdm/fft.cc
    phy/ofdm/mapper.cc
    phy/ofdm/modulator.cc
    phy/ofdm/tone.cc
    phy/overlap/disturbance.cc
    phy/overlap/frame_canceller.cc
    phy/overlap/interference_watch.cc
    phy/overlap/level_step.cc
    phy/overlap/overlap_resolver.cc
    phy/overlap/sparse_fir.cc
    phy/overlap/whitener.cc
    phy/rate/bit_information.cc
    phy/rate/subset_factors.cc
    phy/refinement/cell_matrices.cc
    phy/refinement/cell_transform.cc
    phy/refinement/channel_smoother.cc
    phy/refinement/doppler_spread.cc
    phy/refinement/fading_filter.cc
    phy/refinement/frame_model.cc
    phy/refinement/frame_model_recovery.cc
    phy/refinement/frame_refiner.cc
    phy/refinement/frame_refiner_pass.cc
    phy/refinement/gain_tracks.cc
    phy/refinement/iq_imbalance.cc
    phy/refinement/level_changes.cc
    phy/refinement/noise_covariance.cc
    phy/refinement/noise_model.cc
    phy/refinement/phase_noise.cc
    phy/refinement/progress_watch.cc
    phy/refinement/rescue_gate.cc
    phy/refinement/stream_offsets.cc
    phy/refinement/symbol_grid.cc
    phy/refinement/transmitter_model.cc
    phy/simd/bcjr.cc
    phy/simd/ldpc_layer.cc
    phy/simd/rows.cc
    phy/simd/soft_bits.cc
    phy/simd/vectors.cc
    phy/simd/viterbi.cc
    phy/space_time_code.cc
    phy/stream/episode_queue.cc
    phy/stream/frame_order.cc
    phy/stream/job_queue.cc
    phy/stream/sample_store.cc
    phy/stream/stream_receiver.cc
    phy/stream/stretch_search.cc
    phy/sync/cfo_search.cc
    phy/sync/dc_estimator.cc
    phy/sync/frame_acquirer.cc
    phy/sync/frame_finder.cc
    phy/sync/idle_noise.cc
    phy/sync/known_part.cc
    phy/sync/level_scan.cc
    phy/sync/lock_arbiter.cc
    phy/sync/preamble_check.cc
    phy/sync/prefix_timing.cc
    phy/sync/repetition.cc
    phy/sync/repetition_scan.cc
    phy/sync/tone_canceller.cc
    phy/sync/training_check.cc
    phy/sync/training_correlator.cc
    phy/sync/training_search.cc
    phy/sync/window_check.cc
    phy/tracking/channel_state.cc
    phy/tracking/channel_tracker.cc
    phy/tracking/error_model.cc
    phy/tracking/gain_tracker.cc
    phy/tracking/header_cfo.cc
    phy/tracking/phase_tracker.cc
    phy/tracking/point_statistics.cc
    phy/tracking/sender_offsets.cc
    protocols/native/code_limits.cc
    protocols/native/frame_encoder.cc
    protocols/native/frame_info.cc
    protocols/native/frame_layout.cc
    protocols/native/frame_modulator.cc
    protocols/native/header_code.cc
    protocols/native/link_mode.cc
    protocols/native/mode_search.cc
    protocols/native/native_protocol.cc
    protocols/native/payload_code.cc
    protocols/native/presets.cc
    protocols/native/rate_adviser.cc
    protocols/native/receiver.cc
    protocols/native/transmitter.cc)
# These bring their own vectors, and the compiler would only vectorise their short tails.
set_source_files_properties(phy/simd/bcjr.cc phy/simd/rows.cc phy/simd/vectors.cc
    phy/simd/viterbi.cc PROPERTIES COMPILE_OPTIONS -fno-tree-vectorize)
set(core_libraries gnuradio-vblast-detector gnuradio::gnuradio-fft hwy::hwy)
target_link_libraries(vblast-core PUBLIC ${core_libraries} PRIVATE Eigen3::Eigen)
set_target_properties(vblast-core PROPERTIES POSITION_INDEPENDENT_CODE ON)

list(APPEND vblast_sources
    blocks/advice_port.cc
    blocks/carrier_map.cc
    blocks/estimate_watch.cc
    blocks/frame_ports.cc
    blocks/frame_tags.cc
    blocks/hints.cc
    blocks/mimo_channel_estimator_impl.cc
    blocks/mimo_channel_model_impl.cc
    blocks/mimo_monitor_impl.cc
    blocks/mimo_ofdm_chanest_impl.cc
    blocks/mimo_ofdm_demodulator_impl.cc
    blocks/mimo_ofdm_equalizer_impl.cc
    blocks/mimo_ofdm_modulator_impl.cc
    blocks/mimo_ofdm_rx_impl.cc
    blocks/mimo_ofdm_sync_impl.cc
    blocks/mimo_packet_decoder_impl.cc
    blocks/mimo_packet_encoder_impl.cc
    blocks/queued_block.cc
    blocks/radio_time.cc
    blocks/readings.cc
    blocks/receiver_block.cc
    blocks/symbol_equalizer.cc)

add_library(gnuradio-vblast SHARED ${vblast_sources} $<TARGET_OBJECTS:vblast-core>)
target_link_libraries(gnuradio-vblast
    PUBLIC gnuradio-vblast-detector gnuradio::gnuradio-runtime
    PRIVATE ${core_libraries})
# Parsing GNU Radio's headers takes longer than compiling a block, so the blocks share a parse.
# `tools/lint alone` checks that each file also compiles by itself.
set_target_properties(gnuradio-vblast PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

add_subdirectory(protocols/wifi)

# Likewise each folder of the core is compiled as one file, but for those that Highway reads again.
get_target_property(core_sources vblast-core SOURCES)
foreach(source ${core_sources})
    get_filename_component(folder "${source}" DIRECTORY)
    get_filename_component(folder "${folder}" NAME)
    if(NOT folder STREQUAL "simd")
        set_source_files_properties("${source}" PROPERTIES UNITY_GROUP ${folder})
    endif()
endforeach()
# Eigen's decompositions are slow to compile and run only at set-up, so they are compiled apart.
set_source_files_properties(phy/estimation/delay_basis.cc phy/estimation/least_squares.cc
    phy/estimation/prolate_basis.cc PROPERTIES UNITY_GROUP eigen)
set_target_properties(vblast-core PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)

set_target_properties(gnuradio-vblast gnuradio-vblast-detector PROPERTIES
    VERSION ${PROJECT_VERSION}
    SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
install(TARGETS gnuradio-vblast gnuradio-vblast-detector
    EXPORT gnuradio-vblast-export
    LIBRARY DESTINATION ${GR_LIBRARY_DIR})

if(VBLAST_TESTS)
    find_package(Boost CONFIG REQUIRED COMPONENTS unit_test_framework)
    file(GLOB_RECURSE unit_tests CONFIGURE_DEPENDS phy/qa_*.cc protocols/qa_*.cc)
    add_executable(qa_core ${unit_tests})
    target_link_libraries(qa_core PRIVATE vblast-core Boost::unit_test_framework)
    target_compile_options(qa_core PRIVATE $<IF:$<CONFIG:Sanitize>,-O0,-O1>)
    set_target_properties(qa_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
    set_source_files_properties(phy/qa_main.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
    add_test(NAME qa_core COMMAND qa_core)

    add_executable(qa_blocks blocks/qa_blocks.cc)
    target_link_libraries(qa_blocks PRIVATE gnuradio-vblast gnuradio::gnuradio-blocks)
    add_test(NAME qa_blocks COMMAND qa_blocks)
    set_tests_properties(qa_core qa_blocks PROPERTIES TIMEOUT 1800)
endif()
