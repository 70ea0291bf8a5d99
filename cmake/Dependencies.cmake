# Finds the compiler, Python, pybind11 and Highway, and names the package for any that is missing.

macro(missing what debian conda)
  message(FATAL_ERROR "gr-smscma needs ${what}. Install it:\n"
    "  Debian or Ubuntu: apt install ${debian}\n  conda-forge: conda install ${conda}\n"
    "If the system's package is too old, as before Debian 12 and Ubuntu 24.04, use conda for all:\n"
    "  conda env create --file environment.yml")
endmacro()

# Sets `out` to what the Python code prints, or to nothing if it fails.
function(ask_python out python code)
  execute_process(COMMAND "${python}" -I -c "${code}" ${ARGN}
    OUTPUT_VARIABLE answer OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  set(${out} "${answer}" PARENT_SCOPE)
endfunction()

include(CheckLanguage)
check_language(CXX)
if(NOT CMAKE_CXX_COMPILER)
  unset(CMAKE_CXX_COMPILER CACHE) # look again next time
  missing("a C++17 compiler" g++ cxx-compiler)
endif()
enable_language(CXX)
find_package(Threads REQUIRED)

# Often only one of a machine's Pythons imports GNU Radio, and it need not be the first on PATH.
if(NOT Python_EXECUTABLE)
  string(REPLACE ":" ";" folders "$ENV{PATH}:/usr/bin")
  foreach(folder IN LISTS folders)
    ask_python(found "${folder}/python3" "import sys, gnuradio.gr; print(sys.executable)")
    if(found)
      set(Python_EXECUTABLE "${found}" CACHE FILEPATH "The Python to build for")
      break()
    endif()
  endforeach()
endif()
find_package(Python 3.10 COMPONENTS Interpreter Development.Module)
if(NOT Python_FOUND)
  missing("Python 3.10 or later, with its headers" python3-dev python)
endif()

ask_python(pybind11_hint "${Python_EXECUTABLE}" "import pybind11; print(pybind11.get_cmake_dir())")
find_package(pybind11 CONFIG QUIET HINTS "${pybind11_hint}")
if(NOT pybind11_FOUND)
  missing(pybind11 pybind11-dev pybind11)
endif()
ask_python(numpy_version "${Python_EXECUTABLE}" "import numpy; print(numpy.__version__)")
if(pybind11_VERSION VERSION_LESS 2.12 AND numpy_version VERSION_GREATER_EQUAL 2)
  message(FATAL_ERROR "pybind11 ${pybind11_VERSION} silently returns wrong arrays under NumPy "
    "${numpy_version}. Run `pip install 'pybind11>=2.12'`, and configure in a new build folder.")
endif()

ask_python(python_prefix "${Python_EXECUTABLE}" "import sys; print(sys.base_prefix)")
find_package(hwy 1.0.3 CONFIG QUIET HINTS "${python_prefix}") # conda keeps it beside Python
if(NOT hwy_FOUND)
  missing("the SIMD library Highway, 1.0.3 or later" libhwy-dev libhwy)
endif()
