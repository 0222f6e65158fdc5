# The Fortran module, compiled in the user's project by its own compiler, if a target links it.

function(_fmmd_compile_fortran name)
  list(TRANSFORM ARGN PREPEND "${fmmd_FORTRAN_DIR}/")
  set(folder "${CMAKE_BINARY_DIR}/fmmd-fortran")
  file(MAKE_DIRECTORY "${folder}")
  add_library(${name} STATIC EXCLUDE_FROM_ALL ${ARGN})
  target_include_directories(${name} PUBLIC "${folder}")
  set_target_properties(${name} PROPERTIES
    Fortran_FORMAT FREE
    Fortran_MODULE_DIRECTORY "${folder}"
    ARCHIVE_OUTPUT_DIRECTORY "${folder}"
    POSITION_INDEPENDENT_CODE ON)
  # The project may hold its own code to an earlier standard.
  if(CMAKE_Fortran_COMPILER_ID STREQUAL "GNU")
    target_compile_options(${name} PRIVATE -std=f2018)
  endif()
endfunction()

# These targets are global, so the first find_package makes them for the whole project.
if(NOT TARGET fmmd_fortran_module)
  _fmmd_compile_fortran(fmmd_fortran_module fmmd_c.f90 fmmd_types.f90 fmmd_shapes.f90 fmmd.f90)
  foreach(_fmmd_part IN ITEMS engine client)
    _fmmd_compile_fortran(fmmd_fortran_${_fmmd_part} fmmd_${_fmmd_part}.f90)
    target_link_libraries(fmmd_fortran_${_fmmd_part} PUBLIC fmmd_fortran_module fmmd::${_fmmd_part})
  endforeach()
endif()

# Imported targets, not aliases, so that a library which links one can still be exported.
foreach(_fmmd_part IN ITEMS engine client)
  if(NOT TARGET fmmd::${_fmmd_part}_fortran)
    add_library(fmmd::${_fmmd_part}_fortran INTERFACE IMPORTED)
    target_link_libraries(fmmd::${_fmmd_part}_fortran INTERFACE fmmd_fortran_${_fmmd_part})
  endif()
endforeach()
