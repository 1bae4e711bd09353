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
- id: correct_phase
  label: Correct Phase
  dtype: bool
  default: 'True'
- id: correct_gain
  label: Correct Gain
  dtype: bool
  default: 'False'
- id: bandwidth
  label: Bandwidth (of Nyquist)
  dtype: real
  default: '0.8'
  hide: part
- id: calibration
  label: Calibration
  dtype: raw
  default: '[]'
  hide: ${ 'none' if calibration else 'part' }
- id: frozen
  label: Frozen
  dtype: bool
  default: 'False'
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
- domain: message
  id: estimate
  optional: true

asserts:
- ${ 2 <= nchannels <= 64 }
- ${ type == 'float' or freq_unit == 'hertz' or max_freq is None or 0 <= max_freq <= 0.05 }
- ${ type == 'float' or freq_unit == 'cycles' or samp_rate > 0 }
- ${ 0 < bandwidth <= 0.98 }
- ${ not calibration or len(calibration) < nchannels }

templates:
  imports: from gnuradio import fracdelay
  make: |-
    fracdelay.aligner_${type.suffix}(
        nchannels=${nchannels}, max_lag=${max_lag}, window=${window},
        correct_phase=${correct_phase or False}, correct_gain=${correct_gain or False},
    % if type == 'complex' and freq_unit == 'hertz' and max_freq() is not None:
        max_freq=(${max_freq}) / (1.0 * (${samp_rate})),
    % else:
        max_freq=${max_freq if type == 'complex' and max_freq else None},
    % endif
        bandwidth=${bandwidth})
    % if calibration():
    for channel, saved in enumerate(${calibration}, 1):
        self.${id}.preset(channel, saved)
    % endif
    self.${id}.set_frozen(${frozen or False})
  callbacks: &callbacks
  - set_frozen(${frozen})

cpp_templates:
  includes: ['#include <gnuradio/fracdelay/aligner.h>']
  declarations: fracdelay::aligner_${type.suffix}::sptr ${id};
  make: |-
    this->${id} = fracdelay::aligner_${type.suffix}::make(
        ${nchannels}, ${max_lag}, ${window}, ${correct_phase or False}, ${correct_gain or False},
    % if type == 'complex' and freq_unit == 'hertz' and max_freq() is not None:
        (${max_freq}) / (1.0 * (${samp_rate})),
    % else:
        ${max_freq if type == 'complex' and max_freq else None},
    % endif
        ${bandwidth});
    % for channel, saved in enumerate(calibration() or [], 1):
    <%
        if hasattr(saved, 'drift'):
            saved = saved.delay, saved.phase, saved.gain, saved.freq, saved.drift
        values = saved if hasattr(saved, '__len__') else [saved]
    %>this->${id}->preset(${channel}, fracdelay::delay_estimate::known(${', '.join(map(str, values))}));
    % endfor
    this->${id}->set_frozen(${frozen or False});
  callbacks: *callbacks
  packages: [gnuradio-fracdelay]
  link: ['gnuradio::gnuradio-fracdelay']
  translations:
    \bTrue\b: 'true'
    \bFalse\b: 'false'
    \bNone\b: std::nullopt

documentation: |-
  Matches every channel to channel 0 in delay, and in phase and gain if asked. It follows clock drift and a tuner's offset, and keeps its last good correction while the channels have nothing in common.
  The status port sends a dict of channel and locked on each change. The estimate port sends what Delay Estimator does.

  Channels: The number of signals, from 2 to 64. Channel 0 is the reference.
  Max Lag: The largest delay to search for, early or late. A delay that has been found is followed however far it drifts.
  Window: The samples in each measurement. A longer window finds weaker signals, and a shorter one follows changes sooner.
  Max Offset: The largest frequency offset between two tuners, up to 0.05 of the sample rate. With None, any offset is measured if the signal is above the noise. Sample clocks may differ by up to 1000 ppm, whatever this value is.
  Frequency Unit: The unit of Max Offset. Sample Rate converts Hz to the cycles per sample that Python takes.
  Correct Phase: Also matches each channel's phase, or the polarity of real samples.
  Correct Gain: Also matches each channel's level.
  Bandwidth: The part of the band in which the outputs are accurate.
  Calibration: Saved values for channels 1, 2 and so on, such as [(3.3, 1.0), (-7.25, 0.4)]. Each is delay, phase, gain, freq and drift, as the estimate port sends them; all but the delay may be left off. They hold until a channel is measured, or for good if Frozen.
  Frozen: True holds the corrections as they are, as True on the freeze port does.

file_format: 1
