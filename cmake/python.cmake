# Finds the Python that has GNU Radio, and the pybind11 that GNU Radio was built with.
# Any other pybind11 builds a module that fails to import, with "unknown base type".

# GNU Radio's own CMake files name its interpreter, whatever is first on the path.
execute_process(
    COMMAND "${PYTHON_EXECUTABLE}" -c "from gnuradio import gr; print(gr.prefix(), end='')"
    RESULT_VARIABLE import_failed
    OUTPUT_VARIABLE gnuradio_prefix
    ERROR_VARIABLE import_error)
if(import_failed)
    message(FATAL_ERROR "${PYTHON_EXECUTABLE}, for which GNU Radio was built, cannot import "
                        "it. Check PYTHONPATH.\n${import_error}")
endif()

execute_process(
    COMMAND "${gnuradio_prefix}/bin/gnuradio-config-info" --pybind
    OUTPUT_VARIABLE pybind_output
    ERROR_QUIET)
string(REGEX MATCH "^[0-9]+\\.[0-9]+" pybind_series "${pybind_output}")
set(pybind_range "")
if(pybind_series) # early 3.10 releases do not tell
    set(pybind_range "${pybind_series}...${pybind_series}.99")
endif()
find_package(pybind11 ${pybind_range} CONFIG QUIET HINTS "${gnuradio_prefix}")
if(NOT pybind11_FOUND)
    message(FATAL_ERROR "pybind11 ${pybind_series}, which built GNU Radio, is missing "
                        "(versions seen: ${pybind11_CONSIDERED_VERSIONS}). "
                        "On Debian: apt install pybind11-dev")
endif()
message(STATUS "GNU Radio ${Gnuradio_VERSION}, ${PYTHON_EXECUTABLE}, pybind11 ${pybind11_VERSION}")
