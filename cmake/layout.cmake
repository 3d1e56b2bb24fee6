# Where things are installed, relative to the prefix, so that an installation can be moved.

if(SKBUILD) # the prefix is site-packages, and a wheel keeps everything inside its package
    set(GR_PYTHON_DIR .)
    set(GR_LIBRARY_DIR gnuradio/vblast/lib)
    set(GR_DATA_DIR gnuradio/vblast/share)
    set(GR_RUNTIME_DIR "${SKBUILD_SCRIPTS_DIR}")
elseif(IS_ABSOLUTE "${GR_PYTHON_DIR}")
    file(RELATIVE_PATH GR_PYTHON_DIR "${CMAKE_INSTALL_PREFIX}" "${GR_PYTHON_DIR}")
elseif(CMAKE_INSTALL_PREFIX STREQUAL gnuradio_prefix AND NOT DEFINED CACHE{GR_PYTHON_DIR})
    # For /usr, GNU Radio proposes a site-packages folder that Debian's Python never reads.
    ask_python(site "import gnuradio.gr as gr, pathlib; print(pathlib.Path(gr.__file__).parents[2])")
    file(RELATIVE_PATH GR_PYTHON_DIR "${CMAKE_INSTALL_PREFIX}" "${site}")
endif()

set(VBLAST_PACKAGE_DIR ${GR_PYTHON_DIR}/gnuradio/vblast)
set(VBLAST_BLOCKS_DIR ${GR_DATA_DIR}/gnuradio/grc/blocks)
set(VBLAST_EXAMPLES_DIR ${GR_DATA_DIR}/gnuradio/examples/vblast)
set(VBLAST_DOC_DIR ${GR_DATA_DIR}/doc/gr-vblast)
set(VBLAST_CMAKE_DIR ${GR_LIBRARY_DIR}/cmake/gnuradio-vblast)
if(APPLE)
    set(VBLAST_OWN_FOLDER "@loader_path")
else()
    set(VBLAST_OWN_FOLDER "$ORIGIN")
endif()
set(CMAKE_INSTALL_RPATH "${VBLAST_OWN_FOLDER}")

# Tells `gr_vblast info` the way from the Python package to the rest.
function(write_layout output package blocks examples manual)
    foreach(folder blocks examples manual)
        file(RELATIVE_PATH ${folder} "${package}" "${${folder}}")
    endforeach()
    configure_file("${PROJECT_SOURCE_DIR}/cmake/layout.ini.in" "${output}" @ONLY)
endfunction()
