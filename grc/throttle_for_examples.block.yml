# SPDX-License-Identifier: GPL-3.0-or-later
id: throttle_for_examples
label: Throttle
category: '[Fractional Delay]/For the Examples'
flags: [throttle, python]

parameters:
- id: type
  label: Type
  dtype: enum
  options: [complex, float]
  option_labels: [Complex, Float]
  option_attributes:
    size: [gr.sizeof_gr_complex, gr.sizeof_float]
  hide: part
- id: samples_per_second
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate

inputs:
- dtype: ${ type }

outputs:
- dtype: ${ type }

templates:
  imports: from gnuradio import blocks
  make: blocks.throttle(${type.size}, ${samples_per_second})
  callbacks:
  - set_sample_rate(${samples_per_second})

documentation: >-
  GNU Radio's own Throttle. Its releases name that block differently, and warn of the older
  name, so the examples use this one to open in all of them.

file_format: 1
