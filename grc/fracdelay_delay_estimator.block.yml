# SPDX-License-Identifier: GPL-3.0-or-later
id: fracdelay_delay_estimator
label: Delay Estimator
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
- id: nchannels
  label: Channels
  dtype: int
  default: '2'
  hide: part
- id: max_lag
  label: Max Lag (samples)
  dtype: int
  default: '1024'
- id: window
  label: Window (items)
  dtype: int
  default: '8192'

inputs:
- dtype: ${ type }
  multiplicity: ${ nchannels }

outputs:
- domain: message
  id: estimate
  optional: true
- domain: message
  id: status
  optional: true

asserts:
- ${ 2 <= nchannels <= 64 }
- ${ 1 <= max_lag <= 2**21 }
- ${ 64 <= window <= 2**22 }

templates:
  imports: from gnuradio import fracdelay
  make: |-
    fracdelay.delay_estimator_${type.suffix}(
        nchannels=${nchannels},
        max_lag=${max_lag},
        window=${window})

cpp_templates:
  includes: ['#include <gnuradio/fracdelay/delay_estimator.h>']
  declarations: fracdelay::delay_estimator_${type.suffix}::sptr ${id};
  make: |-
    this->${id} = fracdelay::delay_estimator_${type.suffix}::make(
        ${nchannels},
        ${max_lag},
        ${window});
  packages: [gnuradio-fracdelay]
  link: ['gnuradio::gnuradio-fracdelay']
  translations:
    \bNone\b: std::nullopt
    \bTrue\b: 'true'
    \bFalse\b: 'false'

documentation: >-
  Measures each input against input 0, once a window, to a fraction of a sample.


  The estimate port sends a dict of channel, delay (positive: that channel is later),
  phase, gain, coherence and start, and only when it is valid. Wire it to the delay port
  of a Farrow Delay on the reference to match the two.


  The status port sends a dict of channel and locked when estimates begin or cease.

file_format: 1
