# SPDX-License-Identifier: GPL-3.0-or-later
id: fracdelay_farrow_delay
label: Farrow Delay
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
- id: delay
  label: Delay (samples)
  dtype: real
  default: '0.5'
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
  - Lagrange
  - Matrix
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
- id: ramp
  label: Glide (items)
  dtype: real
  default: '0'
  hide: ${ 'none' if ramp else 'part' }
- id: delay_input
  label: Delay Input
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: min_delay
  label: Min Delay
  dtype: raw
  default: None
  hide: part
- id: max_delay
  label: Max Delay
  dtype: raw
  default: None
  hide: part
- id: causal
  label: Causal
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: tag_key
  label: Command Tag
  dtype: string
  default: ''
  hide: ${ 'none' if tag_key else 'part' }

inputs:
- dtype: ${ type }
- label: add
  dtype: float
  optional: true
  hide: ${ not delay_input }
- domain: message
  id: delay
  optional: true

outputs:
- dtype: ${ type }

asserts:
- ${ design != 'spec' or 0 < bandwidth <= 0.98 }
- ${ design != 'spec' or -130 <= error_db < 0 }
- ${ design != 'lagrange' or 1 <= order <= 15 }
- ${ ramp >= 0 }
- ${ delay >= 0 or not causal }
- ${ min_delay is None or min_delay <= delay }
- ${ max_delay is None or delay <= max_delay }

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
    fracdelay.farrow_delay_${type.suffix}(
        delay=${delay},
        interpolator=${filter},
        min_delay=${min_delay},
        max_delay=${max_delay},
        causal=${causal},
        tag_key=${tag_key})
  callbacks:
  - set_delay(${delay}, ${ramp})

cpp_templates:
  includes: ['#include <gnuradio/fracdelay/farrow_delay.h>']
  declarations: fracdelay::farrow_delay_${type.suffix}::sptr ${id};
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
    this->${id} = fracdelay::farrow_delay_${type.suffix}::make(
        ${delay},
        ${filter},
        ${min_delay},
        ${max_delay},
        ${causal},
        R"key(${tag_key()})key");
  callbacks:
  - set_delay(${delay}, ${ramp})
  packages: [gnuradio-fracdelay]
  link: ['gnuradio::gnuradio-fracdelay']
  translations:
    \bNone\b: std::nullopt
    \bTrue\b: 'true'
    \bFalse\b: 'false'

documentation: >-
  Delays by a number of samples that may change at every item: y[n] = x(n - delay).


  The message port takes a number, text, a pair, or a dict of delay, offset (the output
  item at which it acts), ramp (items to glide over) and rate (change per item).


  Filter: the band, as a fraction of Nyquist, that stays accurate, and the worst error
  in it. A matrix has a row per tap, newest sample first, and a column per power of the
  fraction, highest first.


  Glide: when the Delay field changes, as under a slider, move there over this many
  items.


  Delay Input: shows a float input that is added to the delay, item by item.


  Min Delay, Max Delay: the range in which the delay can change while running. None
  gives min(delay, 0) - 16 to max(delay, 0) + 4096; widen it for a slider that goes
  further.


  Causal: the hardware form. It has no look-ahead, and adds the filter's latency to the
  delay.


  Command Tag: stream tags of this name are commands, as messages are.

file_format: 1
