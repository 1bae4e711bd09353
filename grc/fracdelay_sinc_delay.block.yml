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
  option_attributes:
    suffix: [cc, ff]
  hide: part
- id: delay
  label: Delay
  dtype: real
  default: '0.5'
- id: unit
  label: Delay Unit
  dtype: enum
  options: [samples, seconds]
- id: samp_rate
  label: Sample Rate (Hz)
  dtype: ${ 'real' if unit == 'seconds' else 'string' }  # unused, it need not be defined
  default: samp_rate
  hide: ${ 'none' if unit == 'seconds' else 'all' }
- id: ntaps
  label: Taps
  dtype: int
  default: '50'
- id: window
  label: Window
  dtype: enum
  default: kaiser
  options: [kaiser, rectangular]
- id: min_delay
  label: Min Delay
  dtype: raw
  default: None
  hide: ${ 'part' if min_delay is None else 'none' }
- id: max_delay
  label: Max Delay
  dtype: raw
  default: None
  hide: ${ 'part' if max_delay is None else 'none' }
- id: causal
  label: Causal
  dtype: bool
  default: 'False'
  hide: part
- id: tag_key
  label: Command Tag
  dtype: string
  hide: ${ 'none' if tag_key else 'part' }
- id: nchannels
  label: Channels
  dtype: int
  default: '1'
  hide: ${ 'part' if nchannels == 1 else 'none' }
- id: bursts
  label: Bursts
  dtype: enum
  options: ['off', marks, length]
  option_labels: ['Off', Start and End Tags, Length Tag]
  hide: ${ 'part' if bursts == 'off' else 'none' }
- id: burst_length_key
  label: Burst Length Tag
  dtype: string
  default: packet_len
  hide: ${ 'part' if bursts == 'length' else 'all' }
- id: start_key
  label: Start Tag
  dtype: string
  default: tx_sob
  hide: ${ 'part' if bursts == 'marks' else 'all' }
- id: end_key
  label: End Tag
  dtype: string
  default: tx_eob
  hide: ${ 'part' if bursts == 'marks' else 'all' }
- id: tails
  label: Keep Tails
  dtype: bool
  default: 'False'
  hide: ${ 'all' if bursts == 'off' else 'part' }
- id: burst_rate
  label: Rate for tx_time (Hz)
  dtype: real
  default: '0'
  hide: ${ 'all' if bursts == 'off' else 'part' }

inputs:
- dtype: ${ type }
  multiplicity: ${ nchannels }
- domain: message
  id: delay
  optional: true

outputs:
- dtype: ${ type }
  multiplicity: ${ nchannels }

asserts:
- ${ 2 <= ntaps <= 4096 }
- ${ unit == 'samples' or samp_rate > 0 }
- ${ min_delay is None or min_delay <= delay }
- ${ max_delay is None or max_delay >= delay }
- ${ not causal or delay >= 0 }
- ${ 1 <= nchannels <= 64 }
- ${ bursts != 'length' or burst_length_key != '' }

templates:
  imports: from gnuradio import fracdelay
  make: |-
    <%
      def samples(field):
          in_seconds = unit == 'seconds' and field() is not None
          return f'({field}) * ({samp_rate})' if in_seconds else field or None
    %>\
    fracdelay.sinc_delay_${type.suffix}(
        delay=${samples(delay)}, ntaps=${ntaps}, window=fracdelay.window.${window},
        min_delay=${samples(min_delay)}, max_delay=${samples(max_delay)},
        causal=${causal or False}, tag_key=${tag_key},
    % if bursts != 'off':
        bursts=fracdelay.bursts(${burst_length_key if bursts == 'length' else "''"},
            ${start_key}, ${end_key}, tails=${tails or False}, samp_rate=${burst_rate}),
    % endif
        nchannels=${nchannels})
  callbacks: &callbacks
  - set_delay(${f'({delay}) * ({samp_rate})' if unit == 'seconds' else delay})

cpp_templates:
  includes: ['#include <gnuradio/fracdelay/sinc_delay.h>']
  declarations: fracdelay::sinc_delay_${type.suffix}::sptr ${id};
  make: |-
    ## Octal escapes keep a tag's name from the translations, which GRC applies to text too.
    <% octal = {byte: f'\\{byte:03o}' for byte in range(256) if not '_' <= chr(byte) <= 'z'} %>\
    <% quoted = lambda text: '"%s"' % text.encode().decode('latin-1').translate(octal) %>\
    <%
      def samples(field):
          in_seconds = unit == 'seconds' and field() is not None
          return f'({field}) * ({samp_rate})' if in_seconds else field or None
    %>\
    this->${id} = fracdelay::sinc_delay_${type.suffix}::make(
        ${samples(delay)}, ${ntaps}, fracdelay::window::${window},
        ${samples(min_delay)}, ${samples(max_delay)}, ${causal or False},
        ${quoted(tag_key())},
    % if bursts == 'off':
        std::nullopt,
    % else:
        fracdelay::bursts(${quoted(burst_length_key() if bursts == 'length' else '')},
            ${quoted(start_key())}, ${quoted(end_key())}, ${tails or False}, ${burst_rate}),
    % endif
        ${nchannels});
  callbacks: *callbacks
  packages: [gnuradio-fracdelay]
  link: ['gnuradio::gnuradio-fracdelay']
  translations:
    \bNone\b: std::nullopt
    \bTrue\b: 'true'
    \bFalse\b: 'false'

documentation: |-
  Delays by any number of samples, whole or not, positive or negative, with a windowed sinc: y[n] = x(n - delay). For a delay that glides, use Farrow Delay.
  The message port takes a number, text, a pair, or a dict of delay and offset (the output item at which it acts).

  Delay: The delay that you get. Positive is later, and it may be negative.
  Delay Unit: The unit of Delay, Min Delay and Max Delay. Sample Rate converts seconds; the limits keep the rate that the flowgraph starts with. Messages, tags and Python always use samples.
  Taps: More taps keep a wider band accurate; 50 reach 0.9 of the Nyquist frequency.
  Window: Kaiser is accurate. Rectangular is the plain truncated sinc.
  Min Delay, Max Delay: How far the delay can be moved. With None there is no limit, but a jump of over 262144 samples waits until its past has been kept.
  Causal: The form that hardware has. It waits for no later samples, and so adds the filter's latency to the delay.
  Command Tag: Stream tags of this name are commands, as messages are.
  Channels: Up to 64 signals are treated alike, as stereo or an array needs. Any tags that control the block are read from the first.
  Bursts: Takes each burst that the named tags mark as a stream of its own, which leaves whole as soon as its last sample is in.
  Keep Tails: Lengthens each burst until nothing of its signal is cut off, and moves tx_time back to match.
  Rate for tx_time: The input's sample rate, needed to adjust time tags; 0 if an rx_rate tag gives it, or no burst has a time.

file_format: 1
