file(GLOB sources CONFIGURE_DEPENDS *.cc */*.cc)
file(GLOB bindings CONFIGURE_DEPENDS bindings/*.cc)
list(REMOVE_ITEM sources ${bindings})

add_library(smscma_core STATIC ${sources})
set_target_properties(smscma_core PROPERTIES
  POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
target_include_directories(smscma_core PUBLIC .)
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
endif()

target_compile_options(smscma_core PUBLIC -Wall -Wextra)
if(SMSCMA_WERROR)
  target_compile_options(smscma_core PUBLIC -Werror)
endif()
if(SMSCMA_SANITIZE)
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
  target_compile_options(smscma_core PUBLIC ${sanitizers} -O1 -g1 -fno-omit-frame-pointer)
  target_link_options(smscma_core PUBLIC ${sanitizers})
endif()

pybind11_add_module(_core MODULE NO_EXTRAS ${bindings})
target_link_libraries(_core PRIVATE smscma_core)
