# SPDX-License-Identifier: GPL-3.0-or-later
id: fracdelay_beamformer
label: Beamformer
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
- id: delays
  label: Delays (samples)
  dtype: real_vector
  default: '[0, 0.25]'
- id: gains
  label: Gains (amplitude)
  dtype: raw
  default: None
- id: separate
  label: Separate Outputs
  dtype: bool
  default: 'False'
- id: carrier
  label: Carrier (Hz)
  dtype: real
  default: '0'
  hide: ${ 'all' if type == 'float' else 'none' if carrier else 'part' }
- id: samp_rate
  label: Sample Rate (Hz)
  dtype: ${ 'real' if carrier and type == 'complex' else 'string' }  # unused, it need not be defined
  default: samp_rate
  hide: ${ 'none' if carrier and type == 'complex' else 'all' }
- id: design
  label: Filter
  dtype: enum
  options: [standard, fast, precise, spec, lagrange, matrix]
  option_labels: ['Standard: 0.8 band, -80 dB', 'Fast: 0.5 band, -65 dB',
    'Precise: 0.9 band, -120 dB', Specification, Lagrange, Matrix]
  option_attributes:
    preset: ['0.8, -80', '0.5, -65', '0.9, -120', '', '', '']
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
  label: Glide (samples)
  dtype: real
  default: '0'
  hide: ${ 'none' if ramp else 'part' }
- id: min_delay
  label: Min Delay (samples)
  dtype: raw
  default: None
  hide: ${ 'part' if min_delay is None else 'none' }
- id: max_delay
  label: Max Delay (samples)
  dtype: raw
  default: None
  hide: ${ 'part' if max_delay is None else 'none' }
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
  multiplicity: ${ min(len(delays), 64) }
- domain: message
  id: paths
  optional: true

outputs:
- dtype: ${ type }
  multiplicity: ${ min(len(delays), 64) if separate else 1 }

asserts:
- ${ len(delays) <= 64 }
- ${ gains is None or len(gains) == len(delays) }
- ${ min_delay is None or min_delay <= min(delays) }
- ${ max_delay is None or max_delay >= max(delays) }
- ${ ramp >= 0 }
- ${ type == 'float' or not carrier or samp_rate > 0 }
- ${ design != 'spec' or 0 < bandwidth <= 0.98 }
- ${ design != 'spec' or -120 <= error_db < 0 }
- ${ bursts != 'length' or burst_length_key != '' }

templates:
  imports: from gnuradio import fracdelay
  make: |-
    fracdelay.beamformer_${type.suffix}(
        delays=(${delays}), gains=(${gains or None}), separate=${separate or False},
    % if design == 'lagrange':
        interpolator=fracdelay.interpolator.lagrange(${order}),
    % elif design == 'matrix':
        interpolator=fracdelay.interpolator((${matrix})),
    % else:
        interpolator=fracdelay.interpolator.for_spec(${design.preset or f'{bandwidth}, {error_db}'}),
    % endif
    % if bursts != 'off':
        bursts=fracdelay.bursts(${burst_length_key if bursts == 'length' else "''"},
            ${start_key}, ${end_key}, tails=${tails or False}, samp_rate=${burst_rate}),
    % endif
    % if carrier() and type == 'complex':
        carrier=(${carrier}) / (1.0 * (${samp_rate})),
    % endif
        min_delay=${min_delay or None}, max_delay=${max_delay or None})
  callbacks:
  - set_delays((${delays}), ${ramp})
  - set_gains((${gains}), ${ramp})

cpp_templates:
  includes: ['#include <gnuradio/fracdelay/beamformer.h>']
  declarations: fracdelay::beamformer_${type.suffix}::sptr ${id};
  make: |-
    ## Octal escapes keep a tag's name from the translations, which GRC applies to text too.
    <% octal = {byte: f'\\{byte:03o}' for byte in range(256) if not '_' <= chr(byte) <= 'z'} %>\
    <% quoted = lambda text: '"%s"' % text.encode().decode('latin-1').translate(octal) %>\
    this->${id} = fracdelay::beamformer_${type.suffix}::make(
        {${', '.join(str(float(each)) for each in delays())}},
        {${', '.join('{%r, %r}' % (z.real, z.imag) for z in map(complex, [] if gains() is None else gains()))}},
        ${separate or False},
    % if design == 'lagrange':
        fracdelay::interpolator::lagrange(${order}),
    % elif design == 'matrix':
        fracdelay::interpolator(fracdelay::interpolator::matrix
            ${str([[*map(float, row)] for row in matrix()]).replace('[', '{').replace(']', '}')}),
    % else:
        fracdelay::interpolator::for_spec(${design.preset or f'{bandwidth}, {error_db}'}),
    % endif
        ${min_delay or None}, ${max_delay or None},
    % if bursts == 'off':
        std::nullopt,
    % else:
        fracdelay::bursts(${quoted(burst_length_key() if bursts == 'length' else '')},
            ${quoted(start_key())}, ${quoted(end_key())}, ${tails or False}, ${burst_rate}),
    % endif
        fracdelay::defaults::bandwidth, fracdelay::defaults::error_db,
        ${f'({carrier}) / (1.0 * ({samp_rate}))' if carrier() and type == 'complex' else 0});
  packages: [gnuradio-fracdelay]
  link: ['gnuradio::gnuradio-fracdelay']
  translations:
    \bNone\b: std::nullopt
    \bTrue\b: 'true'
    \bFalse\b: 'false'

documentation: |-
  Steers an array by true time delay, so the beam holds across the band. It has an input for each delay, up to 64, and a steer acts on the same sample in all of them.
  The message port takes a dict of delays, gains, ramp (samples to glide over) and offset (the output item at which it acts).

  Delays: One for each input, such as fracdelay.steering_delays(positions, samp_rate, azimuth), with positions in metres and the angle in degrees.
  Gains: A factor for each input, real or complex. None is 1 for all.
  Separate Outputs: True gives each input its own output. False sums them with no scaling, and the sum has the tags of input 0.
  Carrier, Sample Rate: The radio frequency at the centre of the band. The delay then turns the phase as it does on the air, and a moving one has its Doppler shift. The value at the start holds.
  Filter: The Farrow filter. A preset or Specification stays within its Error up to its Bandwidth, a fraction of the Nyquist frequency. Lagrange has an Order from 1 to 15.
  Matrix: A row for each tap, newest sample first, and a column for each power of the fraction, highest first.
  Glide: When Delays or Gains change, as under a slider, they move there over this many samples; 0 jumps.
  Min Delay, Max Delay: How far the delay can be moved. With None there is no limit, but a jump of over 262144 samples waits until its past has been kept.
  Bursts: Takes each burst that the named tags mark as a stream of its own, which leaves whole as soon as its last sample is in.
  Keep Tails: Lengthens each burst until nothing of its signal is cut off, and moves tx_time back to match.
  Rate for tx_time: The input's sample rate, needed to adjust time tags; 0 if an rx_rate tag gives it, or no burst has a time.

file_format: 1
