title: gr-fracdelay
version: 2.0.0
brief: Fractional delay, resampling, symbol timing and receiver alignment
tags:
  - fractional delay
  - farrow
  - resampler
  - timing recovery
  - synchronization
author:
  - The gr-fracdelay maintainers
copyright_owner:
  - The gr-fracdelay maintainers
license: GPL-3.0-or-later
gr_supported_version:
  - '3.10'
dependencies:
  - gnuradio (>= 3.10)
  - highway (>= 1.0)
  - eigen
  - boost
description: |-
  Delays a signal by any number of samples, whole or not, to a stated accuracy, and changes
  that delay on an exact item while it runs. The same two filters, a windowed sinc and a Farrow
  filter, also give a resampler for any ratio, a delay that follows a satellite pass, symbol
  timing recovery with nothing to tune, and an aligner for coherent receivers.
file_format: 1
