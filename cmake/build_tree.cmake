# Makes the module usable without installing it: `sh build/env CMD...` runs CMD against
# the build tree. Python files are linked, so an edit needs no rebuild.

set(VBLAST_BUILD_PACKAGE "${PROJECT_BINARY_DIR}/test_modules/gnuradio/vblast")
file(MAKE_DIRECTORY "${VBLAST_BUILD_PACKAGE}")
file(GLOB entries CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}/python/vblast"
     "${PROJECT_SOURCE_DIR}/python/vblast/*")
list(FILTER entries EXCLUDE REGEX "^(qa$|qa_|conftest|bindings$|__pycache__$|CMakeLists)")
foreach(entry ${entries})
    file(CREATE_LINK "${PROJECT_SOURCE_DIR}/python/vblast/${entry}"
         "${VBLAST_BUILD_PACKAGE}/${entry}" SYMBOLIC)
endforeach()

write_layout("${VBLAST_BUILD_PACKAGE}/_layout.ini" "${VBLAST_BUILD_PACKAGE}"
    "${PROJECT_SOURCE_DIR}/grc" "${PROJECT_SOURCE_DIR}/examples" "${PROJECT_SOURCE_DIR}/docs")

# This puts the build tree ahead of an installed gr-vblast.
file(WRITE "${VBLAST_BUILD_PACKAGE}/../__init__.py"
     "__path__ = __import__('pkgutil').extend_path(__path__, __name__)\n")

function(shell_quote out text)
    string(REPLACE "'" "'\\''" text "${text}")
    set(${out} "'${text}'" PARENT_SCOPE)
endfunction()
shell_quote(quoted_python "${PYTHON_EXECUTABLE}")
shell_quote(quoted_build "${PROJECT_BINARY_DIR}")
shell_quote(quoted_source "${PROJECT_SOURCE_DIR}")
configure_file(cmake/python3.in bin/python3 @ONLY)
configure_file(cmake/env.in env @ONLY)
