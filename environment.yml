# GNU Radio from conda-forge, and all that builds and tests gr-smscma. Then: pip install .
name: gr-smscma
channels:
  - conda-forge
  - nodefaults
dependencies:
  - gnuradio-core=3.10.12
  - gnuradio-grc
  - gnuradio-qtgui
  - qtpy # these two for `smscma companion --qt`
  - qdarkstyle
  - qwt=6.3.0=*_0 # later builds are for Qt 6, and abort in GNU Radio's Qt 5 widgets
  - cxx-compiler
  - cmake
  - ninja
  - libhwy
  - pip
  - scipy
  - matplotlib-base
  - rich
  - loky
  - cloudpickle
  - psutil
  - filelock
  - charset-normalizer
  - pyzmq
  - pytest
  - pytest-xdist
  - hypothesis
