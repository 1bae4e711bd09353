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
  label: Window (samples)
  dtype: int
  default: '8192'
- id: max_freq
  label: Max Offset
  dtype: raw
  default: None
  hide: ${ 'none' if type == 'complex' else 'all' }
- id: freq_unit
  label: Frequency Unit
  dtype: enum
  options: [cycles, hertz]
  option_labels: [Cycles per Sample, Hz]
  hide: ${ 'all' if type == 'float' else 'none' if max_freq else 'part' }
- id: samp_rate
  label: Sample Rate (Hz)
  dtype: ${ 'real' if freq_unit == 'hertz' and type == 'complex' else 'string' }  # unused, it need not be defined
  default: samp_rate
  hide: ${ 'none' if freq_unit == 'hertz' and type == 'complex' else 'all' }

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
- ${ type == 'float' or freq_unit == 'hertz' or max_freq is None or 0 <= max_freq <= 0.05 }
- ${ type == 'float' or freq_unit == 'cycles' or samp_rate > 0 }

templates:
  imports: from gnuradio import fracdelay
  make: |-
    fracdelay.delay_estimator_${type.suffix}(
        nchannels=${nchannels}, max_lag=${max_lag}, window=${window},
    % if type == 'complex' and freq_unit == 'hertz' and max_freq() is not None:
        max_freq=(${max_freq}) / (1.0 * (${samp_rate})))
    % else:
        max_freq=${max_freq if type == 'complex' and max_freq else None})
    % endif

cpp_templates:
  includes: ['#include <gnuradio/fracdelay/delay_estimator.h>']
  declarations: fracdelay::delay_estimator_${type.suffix}::sptr ${id};
  make: |-
    this->${id} = fracdelay::delay_estimator_${type.suffix}::make(
        ${nchannels}, ${max_lag}, ${window},
    % if type == 'complex' and freq_unit == 'hertz' and max_freq() is not None:
        (${max_freq}) / (1.0 * (${samp_rate})));
    % else:
        ${max_freq if type == 'complex' and max_freq else None});
    % endif
  packages: [gnuradio-fracdelay]
  link: ['gnuradio::gnuradio-fracdelay']
  translations:
    \bNone\b: std::nullopt

documentation: |-
  Measures each input against input 0, once a window, to a fraction of a sample.
  The estimate port sends a dict of channel, delay (positive if that channel is later), phase, gain, coherence and start, and only when it is valid. Wire it to the delay port of a Farrow Delay on the reference to match the two.
  The status port sends a dict of channel and locked when estimates begin or cease.

  Channels: The number of signals, from 2 to 64. Channel 0 is the reference.
  Max Lag: The largest delay to search for, early or late.
  Window: The samples in each measurement. A longer window finds weaker signals, and a shorter one follows changes sooner.
  Max Offset: The largest frequency offset between two tuners, up to 0.05 of the sample rate. With None, any offset is measured if the signal is above the noise. Sample clocks may differ by up to 1000 ppm, whatever this value is.
  Frequency Unit: The unit of Max Offset. Sample Rate converts Hz to the cycles per sample that Python takes.

file_format: 1
