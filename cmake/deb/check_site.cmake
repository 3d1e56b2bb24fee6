# Run by CPack: refuses to make a package that would install but not import.
list(FIND CPACK_VBLAST_SITES "${CPACK_VBLAST_SITE}" position)
if(position EQUAL -1)
    message(FATAL_ERROR "Python does not read ${CPACK_VBLAST_SITE}. "
                        "For a package, configure with -DCMAKE_INSTALL_PREFIX=/usr")
endif()
