# SPDX-License-Identifier: GPL-3.0-or-later
# For rattler-build; `./run package conda` builds it.
package:
  name: gnuradio-fracdelay
  version: 2.0.0

source:
  path: ../..

build:
  script:
    - cmake -B out -G Ninja $CMAKE_ARGS -DCMAKE_INSTALL_PREFIX=$PREFIX -DCMAKE_UNITY_BUILD=ON
      -DFRACDELAY_TESTS=OFF
    - cmake --build out -j $CPU_COUNT
    - cmake --install out

requirements:
  build:
    - ${{ compiler('c') }}
    - ${{ compiler('cxx') }}
    - cmake
    - ninja
    - pkg-config
  host:
    - gnuradio-core
    - eigen
    - libhwy
    - numpy
    - pybind11
    - python
    - python-dateutil
    # What GNU Radio's headers and CMake files ask for.
    - fftw
    - fmt
    - gmp
    - libboost-devel
    - pybind11-abi
    - spdlog
    - volk
  run:
    - ${{ pin_compatible('gnuradio-core', upper_bound='x.x.x') }}
    - matplotlib-base
    - numpy
    - pysoundfile
    - python
    - python-dateutil
    - tqdm

tests:
  - script:
      - python -c "from gnuradio import fracdelay; fracdelay.farrow_delay_cc(2.4)"

about:
  summary: Fractional delay, resampling and timing recovery for GNU Radio
  license: GPL-3.0-or-later
  license_file: LICENSE
