# Builds libboxlap from the generated and the hand-written C. The presets are host, aarch64 and sanitizers:
#
#   cmake --preset host && cmake --build --preset host && ctest --preset host
#   cmake --install build/host --prefix DIR
cmake_minimum_required(VERSION 3.21)
project(boxlap LANGUAGES C)

set(BOXLAP_GENERATED "" CACHE PATH "Folder of generated C")
set(BOXLAP_ACADOS "" CACHE PATH "acados install folder, with include/ and lib/")
set(BOXLAP_C "${CMAKE_CURRENT_SOURCE_DIR}/codegen/c" CACHE PATH "Folder of the public headers")
set(BOXLAP_RACE "" CACHE FILEPATH "A bundle's race_data.c; with it the example and the tests are built")
option(BOXLAP_SANITIZE "Build with AddressSanitizer and UBSan" OFF)

if(NOT BOXLAP_GENERATED)
  find_program(BOXLAP_PYTHON python3 HINTS "${CMAKE_CURRENT_SOURCE_DIR}/.venv/bin" REQUIRED
    DOC "A Python with Boxlap installed, which generates the C")
  execute_process(
    COMMAND "${BOXLAP_PYTHON}" -m boxlap.cmake_inputs "${CMAKE_SYSTEM_PROCESSOR}" "${CMAKE_CURRENT_BINARY_DIR}"
    WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}" OUTPUT_VARIABLE inputs RESULT_VARIABLE failed)
  if(failed)
    message(FATAL_ERROR "${BOXLAP_PYTHON} could not generate the C. Run `make demo`, or set BOXLAP_PYTHON.")
  endif()
  foreach(name GENERATED ACADOS RACE)
    if(NOT BOXLAP_${name})
      string(JSON BOXLAP_${name} GET "${inputs}" ${name})
    endif()
  endforeach()
endif()
if(NOT EXISTS "${BOXLAP_GENERATED}/sector" OR NOT EXISTS "${BOXLAP_ACADOS}/include")
  message(FATAL_ERROR "Set both BOXLAP_GENERATED and BOXLAP_ACADOS to existing folders, or neither.")
endif()
if(BOXLAP_SANITIZE)
  add_compile_options(-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
endif()
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_FLAGS_RELEASE "-O3")
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

# The last keeps this computer's paths out of the library.
set(generated_options -w -fno-math-errno "-fmacro-prefix-map=${BOXLAP_GENERATED}=generated")
if(BOXLAP_SANITIZE) # optimising the unrolled solvers with their checks takes many minutes
  list(APPEND generated_options -O0)
endif()
file(GLOB generated_sources
  "${BOXLAP_GENERATED}/vehicle/vehicle.c"
  "${BOXLAP_GENERATED}/sector/acados_solver_sector.c"
  "${BOXLAP_GENERATED}/sector/sector_*/*.c")
add_library(generated OBJECT ${generated_sources})
target_compile_options(generated PRIVATE ${generated_options})
target_include_directories(generated SYSTEM PUBLIC
  "${BOXLAP_GENERATED}/vehicle" "${BOXLAP_GENERATED}/sector"
  "${BOXLAP_ACADOS}/include"
  "${BOXLAP_ACADOS}/include/blasfeo/include"
  "${BOXLAP_ACADOS}/include/hpipm/include")

set(acados_libraries libacados.so libhpipm.so libblasfeo.so libqpOASES_e.so.3.1)
list(TRANSFORM acados_libraries PREPEND "${BOXLAP_ACADOS}/lib/")

# Each solver's hand-written C lies beside its model.
set(solvers "${BOXLAP_C}/../solvers")
file(GLOB sources CONFIGURE_DEPENDS "${solvers}/*/*.c")
add_library(boxlap SHARED ${sources} "${BOXLAP_C}/race.c")
target_compile_options(boxlap PRIVATE -Wall -Wextra -Werror)
target_include_directories(boxlap PUBLIC "${BOXLAP_C}" PRIVATE "${solvers}/vehicle")
target_link_libraries(boxlap PRIVATE generated ${acados_libraries} m)
# The acados libraries have no run path of their own. The old kind (RPATH) also serves them.
target_link_options(boxlap PRIVATE LINKER:--disable-new-dtags LINKER:--no-undefined)
set_target_properties(boxlap PROPERTIES INSTALL_RPATH "$ORIGIN")

# The program with heat is unrolled into very long functions. These passes take minutes on them, and win nothing.
set(long_function_options -O1)
if(CMAKE_C_COMPILER_ID STREQUAL "GNU")
  list(APPEND long_function_options -fno-tree-fre -fno-tree-dse -fno-dse -fno-tree-dominator-opts -fno-tree-pta)
endif()

# Each cvxpygen program has the same file and symbol names. Only the hand-written C in the folder of its own
# name sees its headers, and prefixes.h sets its symbols apart.
file(GLOB programs RELATIVE "${BOXLAP_GENERATED}" "${BOXLAP_GENERATED}/*/c/prefixes.h")
list(TRANSFORM programs REPLACE "/.*" "")
foreach(name IN LISTS programs)
  set(program "${BOXLAP_GENERATED}/${name}/c")
  set(headers -include "${program}/prefixes.h" -isystem "${program}/include" -isystem "${program}/solver_code")
  file(GLOB program_sources "${program}/src/*.c" "${program}/solver_code/*.c")
  list(FILTER program_sources EXCLUDE REGEX "/(runtest|cpg_example)\\.c$")
  file(GLOB callers "${solvers}/${name}/*.c")
  set_source_files_properties(${program_sources} ${callers} PROPERTIES COMPILE_OPTIONS "${headers}")
  target_sources(generated PRIVATE ${program_sources})
  if(name STREQUAL "plan_heat" AND CMAKE_BUILD_TYPE STREQUAL "Release" AND NOT BOXLAP_SANITIZE)
    set_property(SOURCE ${program_sources} APPEND PROPERTY COMPILE_OPTIONS ${long_function_options})
  endif()
endforeach()

install(TARGETS boxlap LIBRARY DESTINATION lib)
install(FILES ${acados_libraries} DESTINATION lib)
install(FILES "${BOXLAP_C}/boxlap.h" "${BOXLAP_C}/boxlap_race.h" "${BOXLAP_C}/boxlap_lookahead.h" DESTINATION include)

if(BOXLAP_RACE)
  enable_testing()
  add_subdirectory("${BOXLAP_C}/tests" tests)
endif()
