# SPDX-License-Identifier: GPL-3.0-or-later
id: fracdelay_farrow_resampler
label: Farrow Resampler
category: '[Fractional Delay]'
flags: [python, cpp]

parameters:
- id: type
  label: Type
  dtype: enum
  options: [complex, float]
  option_labels: [Complex, Float]
  option_attributes:
    suffix: [cc, ff]
  hide: part
- id: in_rate
  label: Input Rate
  dtype: real
  default: samp_rate
- id: out_rate
  label: Output Rate
  dtype: real
  default: '48000'
- id: design
  label: Filter
  dtype: enum
  default: standard
  options: [standard, fast, precise, spec, lagrange, matrix]
  option_labels:
  - 'Standard: 0.8 band, -80 dB'
  - 'Fast: 0.5 band, -65 dB'
  - 'Precise: 0.9 band, -120 dB'
  - Specification
  - Lagrange (no anti-alias filter)
  - Matrix (no anti-alias filter)
- id: bandwidth
  label: Bandwidth (of Nyquist)
  dtype: real
  default: '0.8'
  hide: ${ 'none' if design == 'spec' else 'all' }
- id: error_db
  label: Error (dB)
  dtype: real
  default: '-80'
  hide: ${ 'none' if design == 'spec' else 'all' }
- id: order
  label: Order
  dtype: int
  default: '3'
  hide: ${ 'none' if design == 'lagrange' else 'all' }
- id: matrix
  label: Matrix
  dtype: raw
  default: '[[-1, 1], [1, 0]]'
  hide: ${ 'none' if design == 'matrix' else 'all' }
- id: length_key
  label: Length Tag
  dtype: string
  default: ''
  hide: ${ 'none' if length_key else 'part' }

inputs:
- dtype: ${ type }
- domain: message
  id: rate
  optional: true

outputs:
- dtype: ${ type }

asserts:
- ${ in_rate > 0 and out_rate > 0 }
- ${ in_rate / 1024 <= out_rate <= in_rate * 1024 }
- ${ design != 'spec' or 0 < bandwidth <= 0.98 }
- ${ design != 'spec' or -130 <= error_db < 0 }
- ${ design != 'lagrange' or 1 <= order <= 15 }

templates:
  imports: from gnuradio import fracdelay
  make: |-
    <%
      spec = {'standard': '0.8, -80', 'fast': '0.5, -65', 'precise': '0.9, -120',
              'spec': f'{bandwidth}, {error_db}'}.get(design)
      filter = 'fracdelay.interpolator' + (
          f'.for_spec({spec})' if spec else
          f'.lagrange({order})' if design == 'lagrange' else f'({matrix})')
    %>\
    fracdelay.farrow_resampler_${type.suffix}(
        ${in_rate},
        ${out_rate},
        ${spec or 'interpolator=' + filter},
        length_key=${length_key})
  callbacks:
  - set_in_rate(${in_rate})
  - set_out_rate(${out_rate})

cpp_templates:
  includes: ['#include <gnuradio/fracdelay/farrow_resampler.h>']
  declarations: fracdelay::farrow_resampler_${type.suffix}::sptr ${id};
  make: |-
    <%
      spec = {'standard': '0.8, -80', 'fast': '0.5, -65', 'precise': '0.9, -120',
              'spec': f'{bandwidth}, {error_db}'}.get(design)
      rows = str([[float(value) for value in row] for row in matrix()]) if design == 'matrix' else ''
      filter = 'fracdelay::interpolator' + (
          f'::for_spec({spec})' if spec else
          f'::lagrange({order})' if design == 'lagrange' else
          '(fracdelay::interpolator::matrix' + rows.translate(str.maketrans('[]', '{}')) + ')')
    %>\
    this->${id} = fracdelay::farrow_resampler_${type.suffix}::make(
        ${in_rate},
        ${out_rate},
        ${spec + ', std::nullopt' if spec else '0.8, -80, ' + filter},
        R"key(${length_key()})key");
  callbacks:
  - set_in_rate(${in_rate})
  - set_out_rate(${out_rate})
  packages: [gnuradio-fracdelay]
  link: ['gnuradio::gnuradio-fracdelay']
  translations:
    \bNone\b: std::nullopt
    \bTrue\b: 'true'
    \bFalse\b: 'false'

documentation: >-
  Changes the sample rate by any ratio from 1/1024 to 1024, with no filter to design and
  no latency to correct: y[m] = x(m * in_rate / out_rate).


  While running, each rate can move by a factor of 2. The message port takes a new
  output rate, or a dict of in_rate, out_rate and offset.


  Filter: the band, as a fraction of the lower Nyquist frequency, in which error, images
  and aliases stay under the given level.


  Length Tag: packet length tags of this name are rescaled. rx_rate and rx_time tags
  always are.

file_format: 1
