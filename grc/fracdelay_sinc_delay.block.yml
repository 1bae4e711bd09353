# SPDX-License-Identifier: GPL-3.0-or-later
id: fracdelay_sinc_delay
label: Sinc Delay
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
- id: ntaps
  label: Taps
  dtype: int
  default: '50'
- id: window
  label: Window
  dtype: enum
  default: kaiser
  options: [kaiser, rectangular]
  option_labels: [Kaiser, Rectangular]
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
- domain: message
  id: delay
  optional: true

outputs:
- dtype: ${ type }

asserts:
- ${ 2 <= ntaps <= 4096 }
- ${ delay >= 0 or not causal }
- ${ min_delay is None or min_delay <= delay }
- ${ max_delay is None or delay <= max_delay }

templates:
  imports: from gnuradio import fracdelay
  make: |-
    fracdelay.sinc_delay_${type.suffix}(
        delay=${delay},
        ntaps=${ntaps},
        window=fracdelay.window.${window},
        min_delay=${min_delay},
        max_delay=${max_delay},
        causal=${causal},
        tag_key=${tag_key})
  callbacks:
  - set_delay(${delay})

cpp_templates:
  includes: ['#include <gnuradio/fracdelay/sinc_delay.h>']
  declarations: fracdelay::sinc_delay_${type.suffix}::sptr ${id};
  make: |-
    this->${id} = fracdelay::sinc_delay_${type.suffix}::make(
        ${delay},
        ${ntaps},
        fracdelay::window::${window},
        ${min_delay},
        ${max_delay},
        ${causal},
        R"key(${tag_key()})key");
  callbacks:
  - set_delay(${delay})
  packages: [gnuradio-fracdelay]
  link: ['gnuradio::gnuradio-fracdelay']
  translations:
    \bNone\b: std::nullopt
    \bTrue\b: 'true'
    \bFalse\b: 'false'

documentation: >-
  Delays by any number of samples, whole or not, positive or negative, with a windowed
  sinc: y[n] = x(n - delay). For a delay that glides, use Farrow Delay.


  The message port takes a number, text, a pair, or a dict of delay and offset (the
  output item at which it acts).


  Taps: more of them keep a wider band accurate; 50 reach 0.9 of Nyquist.


  Min Delay, Max Delay: the range in which the delay can change while running. None
  gives min(delay, 0) - 16 to max(delay, 0) + 4096; widen it for a slider that goes
  further.


  Causal: the hardware form. It has no look-ahead, and adds the filter's latency to the
  delay.


  Command Tag: stream tags of this name are commands, as messages are.

file_format: 1
