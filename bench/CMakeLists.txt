# SPDX-License-Identifier: GPL-3.0-or-later
# `gr_vblast bench` loads these. They are built for this machine alone, and not installed.
# Which way of vectorising is fastest depends on the size, so the benchmark tries each.
add_custom_target(baselines)
foreach(vectoriser eigen compiler none)
    add_library(baseline_${vectoriser} MODULE EXCLUDE_FROM_ALL baseline.cc)
    target_compile_options(baseline_${vectoriser} PRIVATE -O3 -march=native -fcx-limited-range)
    target_link_libraries(baseline_${vectoriser} PRIVATE Eigen3::Eigen)
    add_dependencies(baselines baseline_${vectoriser})
endforeach()
target_compile_definitions(baseline_compiler PRIVATE EIGEN_DONT_VECTORIZE)
target_compile_definitions(baseline_none PRIVATE EIGEN_DONT_VECTORIZE)
target_compile_options(baseline_none PRIVATE -fno-tree-vectorize)
# The linters need to read the file only once.
set_target_properties(baseline_compiler baseline_none PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
