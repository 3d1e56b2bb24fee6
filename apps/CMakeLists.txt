configure_file(gr_vblast.in "${PROJECT_BINARY_DIR}/bin/gr_vblast" @ONLY)
install(PROGRAMS "${PROJECT_BINARY_DIR}/bin/gr_vblast" DESTINATION ${GR_RUNTIME_DIR})
