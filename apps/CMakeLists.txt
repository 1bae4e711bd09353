# SPDX-License-Identifier: GPL-3.0-or-later
foreach(folder cli cli/commands cli/files cli/matching)
    file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.py)
    fracdelay_add_python(${folder} ${sources})
endforeach()

# One launcher for the build tree, and one to install.
set(PYTHON_DIR_FROM_BIN ../python)
configure_file(fracdelay.in fracdelay @ONLY)
file(RELATIVE_PATH PYTHON_DIR_FROM_BIN ${CMAKE_INSTALL_FULL_BINDIR} ${FRACDELAY_FULL_PYTHON_DIR})
configure_file(fracdelay.in installed/fracdelay @ONLY)
install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/installed/fracdelay TYPE BIN)
if(WIN32) # which reads no "#!" line
    file(TO_NATIVE_PATH ${PYTHON_EXECUTABLE} python)
    file(WRITE ${CMAKE_CURRENT_BINARY_DIR}/fracdelay.cmd "@\"${python}\" \"%~dp0fracdelay\" %*\n")
    install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/fracdelay.cmd TYPE BIN)
endif()
install(FILES fracdelay.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
