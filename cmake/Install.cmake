# What is installed and where, with `uninstall` and `ctest` outside pip.

if(SKBUILD)
  set(python_dir .)
  set(share_dir "${SKBUILD_DATA_DIR}/share/gnuradio")
else()
  # Where this Python already looks under the prefix, if it does: Debian's says dist-packages.
  ask_python(default_dir "${Python_EXECUTABLE}" [[
import os, site, sys
inside = (os.path.relpath(folder, sys.argv[1]) for folder in site.getsitepackages())
usual = "lib/python%d.%d/site-packages" % sys.version_info[:2]
print(next((folder for folder in inside if folder.startswith("lib")), usual))
]] "${CMAKE_INSTALL_PREFIX}")
  set(GR_PYTHON_DIR "" CACHE STRING "Where the Python packages go, if not the prefix's usual place")
  if(GR_PYTHON_DIR)
    set(python_dir "${GR_PYTHON_DIR}")
  else()
    set(python_dir "${default_dir}")
  endif()
  set(share_dir share/gnuradio)
endif()

set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME smscma)
set_target_properties(_core PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS _core DESTINATION "${python_dir}/smscma")
install(DIRECTORY python/ DESTINATION "${python_dir}" FILES_MATCHING
  PATTERN "*.py" PATTERN "*.pyi" PATTERN "*.csv" PATTERN py.typed PATTERN __pycache__ EXCLUDE)
install(DIRECTORY grc/ DESTINATION "${share_dir}/grc/blocks" FILES_MATCHING PATTERN "*.yml")
install(DIRECTORY examples/ DESTINATION "${share_dir}/examples/smscma" PATTERN __pycache__ EXCLUDE)
install(FILES MANIFEST.yml DESTINATION "${share_dir}/manifests/smscma")
if(SKBUILD)
  return()
endif()

configure_file(cmake/smscma.in smscma @ONLY)
install(PROGRAMS "${PROJECT_BINARY_DIR}/smscma" DESTINATION bin)

ask_python(absent "${Python_EXECUTABLE}" [[
from importlib.util import find_spec
needed = ["numpy", "scipy", "matplotlib", "rich", "cloudpickle", "psutil", "filelock"]
needed += ["charset_normalizer"]
needed += [] if find_spec("loky") else ["joblib"]  # Debian has loky only inside joblib
print(*("python3-" + name.replace("_", "-") for name in needed if not find_spec(name)))
]])
if(absent)
  message(WARNING "To run, gr-smscma also needs: apt install ${absent}")
endif()

add_custom_target(uninstall VERBATIM COMMAND "${CMAKE_COMMAND}"
  "-Dmanifest=${PROJECT_BINARY_DIR}/install_manifest.txt"
  -P "${PROJECT_SOURCE_DIR}/cmake/Uninstall.cmake")

# The tests import a staged copy, laid out as when installed. Naming the component keeps the
# staging out of the manifest that `uninstall` reads.
enable_testing()
set(stage "${PROJECT_BINARY_DIR}/stage")
add_test(NAME stage COMMAND "${CMAKE_COMMAND}" -E env "DESTDIR=${stage}"
  "${CMAKE_COMMAND}" --install "${PROJECT_BINARY_DIR}" --prefix / --component smscma)
set_tests_properties(stage PROPERTIES FIXTURES_SETUP staged)
foreach(suite blocks radio_blocks)
  add_test(NAME ${suite} WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
    COMMAND "${Python_EXECUTABLE}" -m pytest -q -p no:cacheprovider tests/${suite})
  set_tests_properties(${suite} PROPERTIES FIXTURES_REQUIRED staged
    ENVIRONMENT "PYTHONPATH=${stage}/${python_dir}:$ENV{PYTHONPATH}")
endforeach()
