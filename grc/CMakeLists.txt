# gr_modtool looks for a glob in exactly this form.
file(GLOB yml_files "*.yml")
install(FILES ${yml_files} DESTINATION ${VBLAST_BLOCKS_DIR})
