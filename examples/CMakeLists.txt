install(DIRECTORY ./ DESTINATION ${VBLAST_EXAMPLES_DIR}
    FILES_MATCHING
    REGEX "\\.(grc|sigmf-meta|sigmf-data|yaml|cc)$"
    REGEX "/wifi_uplink\\.py$"
    REGEX "/cpp/CMakeLists\\.txt$"
    PATTERN "__pycache__" EXCLUDE
    PATTERN "build" EXCLUDE)
