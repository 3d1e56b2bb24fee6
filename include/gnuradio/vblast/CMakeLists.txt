install(DIRECTORY ./ DESTINATION include/gnuradio/vblast FILES_MATCHING PATTERN "*.h")
