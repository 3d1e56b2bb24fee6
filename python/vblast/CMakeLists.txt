add_subdirectory(bindings)

install(DIRECTORY ./ DESTINATION ${GR_PYTHON_DIR}/gnuradio/vblast
    PATTERN "CMakeLists.txt" EXCLUDE
    PATTERN "__pycache__" EXCLUDE
    PATTERN "bindings" EXCLUDE
    PATTERN "_qa" EXCLUDE
    PATTERN "conftest.py" EXCLUDE
    PATTERN "qa_*" EXCLUDE)

# gr_modtool looks for a glob in exactly this form. The one in cmake/build_tree.cmake
# notices new files.
file(GLOB qa_files "qa_*.py")
foreach(qa_file ${qa_files})
    get_filename_component(name "${qa_file}" NAME_WE)
    add_test(NAME ${name} COMMAND sh "${PROJECT_BINARY_DIR}/env" python3 -m pytest "${qa_file}")
    set_tests_properties(${name} PROPERTIES LABELS python TIMEOUT 900)
endforeach()
