# GNU Radio from conda-forge, and all that builds and tests gr-smscma. Then: pip install .
name: gr-smscma
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - gnuradio-core=3.10.12
  - gnuradio-grc
  - gnuradio-qtgui
  - cxx-compiler
  - cmake
  - ninja
  - libhwy
  - pip
  - scipy
  - matplotlib-base
  - rich
  - pytest
  - hypothesis
