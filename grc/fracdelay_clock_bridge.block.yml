# SPDX-License-Identifier: GPL-3.0-or-later
id: fracdelay_clock_bridge
label: Clock Bridge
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
- id: in_rate
  label: Input Rate (Hz)
  dtype: real
  default: samp_rate
- id: out_rate
  label: Output Rate (Hz)
  dtype: real
  default: '48000'
- id: latency
  label: Latency (s)
  dtype: real
  default: '0.04'
- id: nchannels
  label: Channels
  dtype: int
  default: '1'
  hide: ${ 'part' if nchannels == 1 else 'none' }
- id: bandwidth
  label: Bandwidth (of Nyquist)
  dtype: real
  default: '0.91'
  hide: part
- id: error_db
  label: Error (dB)
  dtype: real
  default: '-80'
  hide: part
- id: stopband
  label: Stopband (of Nyquist)
  dtype: real
  default: '1'
  hide: part

inputs:
- dtype: ${ type }
  multiplicity: ${ nchannels }

outputs:
- dtype: ${ type }
  multiplicity: ${ nchannels }
- domain: message
  id: status
  optional: true

asserts:
- ${ 0 < in_rate / 1024 <= out_rate <= in_rate * 1024 }
- ${ 0 <= latency <= 10 }
- ${ 1 <= nchannels <= 64 }
- ${ 0 < bandwidth <= 0.98 }
- ${ -120 <= error_db < 0 }

templates:
  imports: from gnuradio import fracdelay
  make: |-
    fracdelay.clock_bridge_${type.suffix}(
        in_rate=${in_rate}, out_rate=${out_rate}, latency=${latency}, nchannels=${nchannels},
        bandwidth=${bandwidth}, error_db=${error_db}, stopband=${stopband})

cpp_templates:
  includes: ['#include <gnuradio/fracdelay/clock_bridge.h>']
  declarations: fracdelay::clock_bridge_${type.suffix}::sptr ${id};
  make: |-
    this->${id} = fracdelay::clock_bridge_${type.suffix}::make(
        ${in_rate}, ${out_rate}, ${latency}, ${nchannels}, ${bandwidth}, ${error_db}, ${stopband});
  packages: [gnuradio-fracdelay]
  link: ['gnuradio::gnuradio-fracdelay']

documentation: |-
  Put it between a radio and a sound card, or any source and sink that each have a clock. It resamples so that the sink never runs dry (aU) and the latency never creeps.
  With a file on either side it is a plain resampler, and no sample is dropped or added. Where either side may be a file, it holds its first 1.6 s of input to find that out.

  Input Rate, Output Rate: The nominal sample rates of the source and of the sink.
  Latency: The seconds of signal to buffer, besides the sink's own buffer. It is raised if it proves too short.
  Channels: Up to 64 signals are treated alike, as stereo or an array needs. Any tags that control the block are read from the first.
  Bandwidth, Error: The filter stays within this error up to this fraction of the lower Nyquist frequency.
  Stopband: Where tones and images are stopped, as a fraction of the lower Nyquist frequency. At 1, no tone changes its frequency. Up to 2 minus the band, more makes the filter shorter.

file_format: 1
