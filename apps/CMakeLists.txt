function(write_launcher output interpreter folder package)
    file(RELATIVE_PATH to_package "${folder}" "${package}")
    configure_file(gr_vblast.in "${output}" @ONLY)
endfunction()

write_launcher("${PROJECT_BINARY_DIR}/bin/gr_vblast" "${PYTHON_EXECUTABLE}"
    "${PROJECT_BINARY_DIR}/bin" "${VBLAST_BUILD_PACKAGE}")
if(SKBUILD) # pip puts its environment's interpreter in place of "python"
    write_launcher(gr_vblast python /bin
        /lib/python3.${PYTHON_VERSION_MINOR}/site-packages/gnuradio/vblast)
else()
    write_launcher(gr_vblast "${PYTHON_EXECUTABLE}"
        "${CMAKE_INSTALL_PREFIX}/${GR_RUNTIME_DIR}" "${CMAKE_INSTALL_PREFIX}/${VBLAST_PACKAGE_DIR}")
endif()
install(PROGRAMS "${CMAKE_CURRENT_BINARY_DIR}/gr_vblast" DESTINATION "${GR_RUNTIME_DIR}")
