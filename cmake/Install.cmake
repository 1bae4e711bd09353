# SPDX-License-Identifier: GPL-3.0-or-later
# The library, its CMake and pkg-config files, the examples and the manual; uninstall; the .deb.
include(CMakePackageConfigHelpers)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-fracdelay)
install(TARGETS gnuradio-fracdelay EXPORT gnuradio-fracdelay)
install(EXPORT gnuradio-fracdelay NAMESPACE gnuradio:: FILE gnuradio-fracdelayTargets.cmake
        DESTINATION ${package_dir})
write_basic_package_version_file(gnuradio-fracdelayConfigVersion.cmake
                                 COMPATIBILITY AnyNewerVersion)
install(FILES cmake/gnuradio-fracdelayConfig.cmake
              ${PROJECT_BINARY_DIR}/gnuradio-fracdelayConfigVersion.cmake
        DESTINATION ${package_dir})

file(RELATIVE_PATH from_lib_to_include ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(cmake/gnuradio-fracdelay.pc.in gnuradio-fracdelay.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/gnuradio-fracdelay.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

install(DIRECTORY include/ TYPE INCLUDE)
install(DIRECTORY examples/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/fracdelay
        PATTERN __pycache__ EXCLUDE)
install(FILES README.md CHANGELOG.md LICENSE TYPE DOC)
install(FILES MANIFEST.yml RENAME MANIFEST-${PROJECT_VERSION}.yml
        DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/manifests/fracdelay)
install(DIRECTORY docs TYPE DOC PATTERN "*.py" EXCLUDE PATTERN __pycache__ EXCLUDE)

configure_file(cmake/print_environment.cmake.in print_environment.cmake @ONLY)
install(SCRIPT ${PROJECT_BINARY_DIR}/print_environment.cmake)

add_custom_target(uninstall ${CMAKE_COMMAND} -D MANIFEST=${PROJECT_BINARY_DIR}/install_manifest.txt
                            -P ${PROJECT_SOURCE_DIR}/cmake/uninstall.cmake)

# The Python module loads only in the Python it was built for; shlibdeps finds the rest.
math(EXPR next_minor "${PYTHON_VERSION_MINOR} + 1")
set(CPACK_DEBIAN_PACKAGE_DEPENDS
    "gnuradio (>= ${Gnuradio_VERSION}), python3 (>= 3.${PYTHON_VERSION_MINOR}~), \
python3 (<< 3.${next_minor}), python3-numpy, python3-dateutil, \
python3-soundfile, python3-matplotlib, python3-tqdm")
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS gnuradio-dev)
set(CPACK_DEBIAN_PACKAGE_SECTION comm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${PROJECT_SOURCE_DIR}/packaging/prerm)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The gr-fracdelay maintainers")
set(CPACK_PACKAGE_DESCRIPTION
    "Blocks that delay by a fraction of a sample, resample at any ratio, recover
symbol timing and align receivers, and the fracdelay command for files.")
set(CPACK_STRIP_FILES ON)
include(CPack)
