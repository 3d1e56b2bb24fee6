# SPDX-License-Identifier: GPL-3.0-or-later
# A project of its own, which uses an installed gr-vblast:
#   cmake -S . -B /tmp/example && cmake --build /tmp/example && /tmp/example/separate_streams
cmake_minimum_required(VERSION 3.18)
project(separate_streams LANGUAGES CXX)

find_package(gnuradio-vblast 0.1 REQUIRED)

add_executable(separate_streams separate_streams.cc)
target_link_libraries(separate_streams PRIVATE
    gnuradio::gnuradio-vblast-detector gnuradio::gnuradio-vblast gnuradio::gnuradio-blocks)

add_executable(send_and_receive send_and_receive.cc)
target_link_libraries(send_and_receive PRIVATE gnuradio::gnuradio-vblast)
