# SPDX-License-Identifier: GPL-3.0-or-later
id: fracdelay_aligner
label: Aligner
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
- id: correct_phase
  label: Correct Phase
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- id: correct_gain
  label: Correct Gain
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- id: frozen
  label: Frozen
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part

inputs:
- dtype: ${ type }
  multiplicity: ${ nchannels }
- domain: message
  id: freeze
  optional: true

outputs:
- dtype: ${ type }
  multiplicity: ${ nchannels }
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
    fracdelay.aligner_${type.suffix}(
        nchannels=${nchannels},
        max_lag=${max_lag},
        window=${window},
        correct_phase=${correct_phase},
        correct_gain=${correct_gain})
    self.${id}.set_frozen(${frozen})
  callbacks:
  - set_frozen(${frozen})

cpp_templates:
  includes: ['#include <gnuradio/fracdelay/aligner.h>']
  declarations: fracdelay::aligner_${type.suffix}::sptr ${id};
  make: |-
    this->${id} = fracdelay::aligner_${type.suffix}::make(
        ${nchannels},
        ${max_lag},
        ${window},
        ${correct_phase},
        ${correct_gain});
    this->${id}->set_frozen(${frozen});
  callbacks:
  - set_frozen(${frozen})
  packages: [gnuradio-fracdelay]
  link: ['gnuradio::gnuradio-fracdelay']
  translations:
    \bNone\b: std::nullopt
    \bTrue\b: 'true'
    \bFalse\b: 'false'

documentation: >-
  Matches every channel to channel 0 in delay, and in phase and gain if asked. It
  follows clock drift, and holds its last good correction when the channels have nothing
  in common.


  Frozen, or True on the freeze port, holds the corrections. The status port sends a
  dict of channel and locked on each change.

file_format: 1
