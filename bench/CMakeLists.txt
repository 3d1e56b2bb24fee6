find_package(Eigen3 3.3 REQUIRED NO_MODULE)

# These flags are for the baseline. The detector is linked as the product builds it.
add_executable(detector_speed EXCLUDE_FROM_ALL detector_speed.cc)
target_compile_options(detector_speed PRIVATE -O3 -march=native -fcx-limited-range)
target_link_libraries(detector_speed PRIVATE gnuradio-vblast-detector Eigen3::Eigen)
