list(APPEND vblast_python_files
    wifi_python.cc
    detector_python.cc
    mimo_ofdm_equalizer_python.cc
    link_python.cc
    rate_control_python.cc
    decoder_trial_python.cc
    mimo_channel_model_python.cc
    mimo_ofdm_chanest_python.cc
    mimo_monitor_python.cc
    messages_python.cc
    python_bindings.cc)

pybind11_add_module(vblast_python NO_EXTRAS ${vblast_python_files})
target_link_libraries(vblast_python PRIVATE gnuradio-vblast)
target_compile_definitions(vblast_python PRIVATE VBLAST_VERSION="${PROJECT_VERSION}")
target_compile_options(vblast_python PRIVATE -O1) # no per-sample work here; builds faster
target_include_directories(vblast_python PRIVATE
    docstrings ${CMAKE_CURRENT_BINARY_DIR} ${PROJECT_SOURCE_DIR}/lib)

# Bindings made by `gr_modtool add` include their docstring templates under these names.
file(GLOB templates RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}/docstrings" "docstrings/*_template.h")
foreach(template ${templates})
    string(REPLACE "_template.h" ".h" header ${template})
    configure_file(docstrings/${template} ${header} COPYONLY)
endforeach()

file(RELATIVE_PATH to_libraries
    "${CMAKE_INSTALL_PREFIX}/${VBLAST_PACKAGE_DIR}" "${CMAKE_INSTALL_PREFIX}/${GR_LIBRARY_DIR}")
set_target_properties(vblast_python PROPERTIES
    UNITY_BUILD ON
    UNITY_BUILD_BATCH_SIZE 0
    LIBRARY_OUTPUT_DIRECTORY "${VBLAST_BUILD_PACKAGE}"
    INSTALL_RPATH "${VBLAST_OWN_FOLDER}/${to_libraries}")
install(TARGETS vblast_python DESTINATION ${VBLAST_PACKAGE_DIR})
