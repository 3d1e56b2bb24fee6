# Finds the Python that has GNU Radio, and the pybind11 that GNU Radio was built with.
# Any other pybind11 builds a module that fails to import, with "unknown base type".

# GNU Radio's own CMake files name its interpreter, whatever is first on the path.
function(ask_python answer code)
    execute_process(
        COMMAND "${PYTHON_EXECUTABLE}" -c "${code}"
        RESULT_VARIABLE failed
        OUTPUT_VARIABLE output
        OUTPUT_STRIP_TRAILING_WHITESPACE
        ERROR_VARIABLE error)
    if(failed)
        message(FATAL_ERROR "${PYTHON_EXECUTABLE}, for which GNU Radio was built, cannot run "
                            "`${code}`. Check PYTHONPATH.\n${error}")
    endif()
    set(${answer} "${output}" PARENT_SCOPE)
endfunction()

if(SKBUILD) # pip hides installed modules from a build, GNU Radio among them
    execute_process(
        COMMAND "${Python_EXECUTABLE}" -c "import sys; print(sys.version_info.minor, end='')"
        OUTPUT_VARIABLE pip_minor)
    if(NOT pip_minor EQUAL PYTHON_VERSION_MINOR)
        message(FATAL_ERROR "pip runs on Python 3.${pip_minor}, but GNU Radio was built for "
                            "3.${PYTHON_VERSION_MINOR}. Make the environment with: "
                            "${PYTHON_EXECUTABLE} -m venv --system-site-packages")
    endif()
    get_target_property(runtime gnuradio::gnuradio-runtime LOCATION)
    string(REGEX REPLACE "/${GR_LIBRARY_DIR}/[^/]*$" "" gnuradio_prefix "${runtime}")
else()
    ask_python(gnuradio_prefix
        "import os; from gnuradio import gr; print(os.path.normpath(gr.prefix()))")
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
