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
- id: design
  label: Filter
  dtype: enum
  options: [standard, fast, precise, spec, lagrange, matrix]
  option_labels: ['Standard: 0.91 band, -80 dB', 'Fast: 0.5 band, -65 dB',
    'Precise: 0.9 band, -120 dB', Specification,
    Lagrange (no anti-alias filter), Matrix (no anti-alias filter)]
  option_attributes:
    preset: ['0.91, -80', '0.5, -65', '0.9, -120', '', '', '']
- id: bandwidth
  label: Bandwidth (of Nyquist)
  dtype: real
  default: '0.91'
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
- id: stopband
  label: Stopband (of Nyquist)
  dtype: real
  default: '1'
  hide: ${ 'all' if design in ('lagrange', 'matrix') else 'part' if stopband == 1 else 'none' }
- id: length_key
  label: Length Tag
  dtype: string
  hide: ${ 'none' if length_key else 'part' if bursts == 'off' else 'all' }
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
  id: rate
  optional: true

outputs:
- dtype: ${ type }
  multiplicity: ${ nchannels }

asserts:
- ${ 0 < in_rate / 1024 <= out_rate <= in_rate * 1024 }
- ${ design != 'spec' or 0 < bandwidth <= 0.98 }
- ${ design != 'spec' or -120 <= error_db < 0 }
- ${ 1 <= nchannels <= 64 }
- ${ bursts != 'length' or burst_length_key != '' }
- ${ bursts == 'off' or length_key == '' }

templates:
  imports: from gnuradio import fracdelay
  make: |-
    fracdelay.farrow_resampler_${type.suffix}(
        ${in_rate}, ${out_rate},
    % if design == 'lagrange':
        interpolator=fracdelay.interpolator.lagrange(${order}),
    % elif design == 'matrix':
        interpolator=fracdelay.interpolator((${matrix})),
    % else:
        ${design.preset or f'{bandwidth}, {error_db}'}, stopband=${stopband},
    % endif
        length_key=${length_key},
    % if bursts != 'off':
        bursts=fracdelay.bursts(${burst_length_key if bursts == 'length' else "''"},
            ${start_key}, ${end_key}, tails=${tails or False}, samp_rate=${burst_rate}),
    % endif
        nchannels=${nchannels})
  callbacks: &callbacks
  - set_in_rate(${in_rate})
  - set_out_rate(${out_rate})

cpp_templates:
  includes: ['#include <gnuradio/fracdelay/farrow_resampler.h>']
  declarations: fracdelay::farrow_resampler_${type.suffix}::sptr ${id};
  make: |-
    ## Octal escapes keep a tag's name from the translations, which GRC applies to text too.
    <% octal = {byte: f'\\{byte:03o}' for byte in range(256) if not '_' <= chr(byte) <= 'z'} %>\
    <% quoted = lambda text: '"%s"' % text.encode().decode('latin-1').translate(octal) %>\
    this->${id} = fracdelay::farrow_resampler_${type.suffix}::make(
        ${in_rate}, ${out_rate},
    % if design == 'lagrange':
        0.91, -80, fracdelay::interpolator::lagrange(${order}),
    % elif design == 'matrix':
        0.91, -80, fracdelay::interpolator(fracdelay::interpolator::matrix
            ${str([[*map(float, row)] for row in matrix()]).replace('[', '{').replace(']', '}')}),
    % else:
        ${design.preset or f'{bandwidth}, {error_db}'}, std::nullopt,
    % endif
        ${quoted(length_key())},
    % if bursts == 'off':
        std::nullopt,
    % else:
        fracdelay::bursts(${quoted(burst_length_key() if bursts == 'length' else '')},
            ${quoted(start_key())}, ${quoted(end_key())}, ${tails or False}, ${burst_rate}),
    % endif
        ${nchannels}, ${1 if design in ('lagrange', 'matrix') else stopband});
  callbacks: *callbacks
  packages: [gnuradio-fracdelay]
  link: ['gnuradio::gnuradio-fracdelay']
  translations:
    \bTrue\b: 'true'
    \bFalse\b: 'false'

documentation: |-
  Changes the sample rate by any ratio from 1/1024 to 1024, with no filter to design and no latency to correct: y[m] = x(m * in_rate / out_rate).
  The message port takes a new output rate, or a dict of in_rate, out_rate and offset.

  Input Rate, Output Rate: Only their ratio affects the samples, but give Hz so that rate and time tags are correct.
  Filter: The Farrow filter. A preset or Specification stays within its Error up to its Bandwidth, a fraction of the lower Nyquist frequency. Lagrange has an Order from 1 to 15.
  Matrix: A row for each tap, newest sample first, and a column for each power of the fraction, highest first.
  Stopband: Where tones and images are stopped, as a fraction of the lower Nyquist frequency. At 1, no tone changes its frequency. Up to 2 minus the band, more makes the filter shorter.
  Length Tag: Packet length tags of this name are rescaled. The tags rx_rate and rx_time are always corrected.
  Channels: Up to 64 signals are treated alike, as stereo or an array needs. Any tags that control the block are read from the first.
  Bursts: Takes each burst that the named tags mark as a stream of its own, which leaves whole as soon as its last sample is in.
  Keep Tails: Lengthens each burst until nothing of its signal is cut off, and moves tx_time back to match.
  Rate for tx_time: The input's sample rate, needed to adjust time tags; 0 if an rx_rate tag gives it, or no burst has a time.

file_format: 1
