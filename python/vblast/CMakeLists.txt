add_subdirectory(bindings)

install(DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}/" DESTINATION ${VBLAST_PACKAGE_DIR}
    PATTERN "CMakeLists.txt" EXCLUDE
    PATTERN "__pycache__" EXCLUDE
    PATTERN "bindings" EXCLUDE
    PATTERN "qa" EXCLUDE
    PATTERN "conftest.py" EXCLUDE
    PATTERN "qa_*" EXCLUDE
    PATTERN ".*" EXCLUDE)

set(prefix "${CMAKE_INSTALL_PREFIX}")
write_layout(_layout.ini "${prefix}/${VBLAST_PACKAGE_DIR}" "${prefix}/${VBLAST_BLOCKS_DIR}"
    "${prefix}/${VBLAST_EXAMPLES_DIR}" "${prefix}/${VBLAST_DOC_DIR}/docs")
install(FILES "${CMAKE_CURRENT_BINARY_DIR}/_layout.ini" DESTINATION ${VBLAST_PACKAGE_DIR})

# gr_modtool looks for a glob in exactly this form. The one in cmake/build_tree.cmake
# notices new files.
file(GLOB qa_files "qa_*.py")
file(GLOB_RECURSE other_qa_files CONFIGURE_DEPENDS "qa/qa_*.py")
foreach(qa_file ${qa_files} ${other_qa_files})
    get_filename_component(name "${qa_file}" NAME_WE)
    add_test(NAME ${name} COMMAND sh "${PROJECT_BINARY_DIR}/env" python3 -m pytest "${qa_file}")
    set_tests_properties(${name} PROPERTIES LABELS python TIMEOUT 900)
endforeach()
