file(GLOB sources CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" *.cc */*.cc)
file(GLOB bindings CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" bindings/*.cc)
list(REMOVE_ITEM sources ${bindings})

# Replaces SIMD sources by one file that includes them, so that Highway and the templates that they
# share are compiled once. CMake's own unity builds cannot do that: see simd/together.cc.in.
function(compile_together name)
  list(REMOVE_ITEM sources ${ARGN})
  list(TRANSFORM ARGN REPLACE ".+" "#include \"\\0\"" OUTPUT_VARIABLE includes)
  list(JOIN includes "\n" includes)
  configure_file(simd/together.cc.in ${name}.cc @ONLY)
  set(sources ${sources} "${CMAKE_CURRENT_BINARY_DIR}/${name}.cc" PARENT_SCOPE)
endfunction()
compile_together(table_detectors
  detectors/sud.cc detectors/msud.cc detectors/fcsd.cc detectors/ml.cc detectors/mpa.cc)
compile_together(large_systems detectors/ep.cc detectors/kbest.cc detectors/mmse.cc)
compile_together(codes_and_channels fec/ldpc_decoder.cc fec/convolutional.cc fec/polar.cc
  channel.cc random.cc simd/instruction_sets.cc burst/matrix.cc burst/vectors.cc)

# These have no SIMD, and would spend most of their time on the standard library's headers.
set_source_files_properties(job.cc detectors/exact_costs.cc detectors/leaves.cc
  detectors/search_plan.cc detectors/threads.cc fec/matrix_encoder.cc fec/quasi_cyclic.cc
  burst/coherence.cc burst/gains.cc burst/levels.cc burst/preamble.cc burst/samples.cc
  burst/tracking.cc PROPERTIES UNITY_GROUP plain)

add_library(smscma_core STATIC ${sources})
set_target_properties(smscma_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP
  POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
target_include_directories(smscma_core PUBLIC . PRIVATE "${CMAKE_CURRENT_BINARY_DIR}")
target_link_libraries(smscma_core PUBLIC hwy::hwy Threads::Threads)
target_compile_features(smscma_core PUBLIC cxx_std_17)

target_compile_options(smscma_core PRIVATE -include "${CMAKE_CURRENT_SOURCE_DIR}/simd/config.h")

# Lanes are read through scalar pointers. Without contraction, an expression rounds the same way
# wherever it is inlined, which the tree searches and independence of chunk sizes rely on.
target_compile_options(smscma_core PRIVATE -fno-strict-aliasing -ffp-contract=off)

# The kernels are vectorised by hand, and need little of -O3 but short loops unrolled.
# A loop over a few vectors must not become a memcpy, whose narrower stores stall the next load.
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  target_compile_options(smscma_core PRIVATE "$<$<CONFIG:Release>:-O2;-fpeel-loops;-fno-tree-vectorize;-fno-tree-loop-distribute-patterns>")
  # These passes take a quarter of the detectors' time to compile, and gain them nothing.
  set(idle_passes gcse tree-vrp schedule-insns2 thread-jumps ipa-icf ipa-cp rerun-cse-after-loop
    cse-follow-jumps crossjumping tree-tail-merge store-merging partial-inlining)
  list(TRANSFORM idle_passes PREPEND -fno-)
  set_source_files_properties("${CMAKE_CURRENT_BINARY_DIR}/table_detectors.cc"
    "${CMAKE_CURRENT_BINARY_DIR}/large_systems.cc" PROPERTIES COMPILE_OPTIONS "${idle_passes}")
endif()

if(SMSCMA_WERROR)
  target_compile_options(smscma_core PUBLIC -Wall -Wextra -Werror)
endif()
if(SMSCMA_SANITIZE)
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
  target_compile_options(smscma_core PUBLIC ${sanitizers} -O1 -g1 -fno-omit-frame-pointer)
  target_link_options(smscma_core PUBLIC ${sanitizers})
endif()

pybind11_add_module(_core MODULE NO_EXTRAS ${bindings})
target_link_libraries(_core PRIVATE smscma_core)

# The bindings only pass arguments on, and pybind11 is slow to compile and slower to optimise.
set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_compile_options(_core PRIVATE "$<$<CONFIG:Release>:-Og>")
