# SPDX-License-Identifier: GPL-3.0-or-later
id: fracdelay_profile_delay
label: Profile Delay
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
- id: samp_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
- id: source
  label: Profile From
  dtype: enum
  options: [file, lists]
  hide: part
- id: path
  label: File
  dtype: file_open
  hide: ${ 'none' if source == 'file' else 'all' }
- id: times
  label: Times (s)
  dtype: raw
  default: '[0, 10]'
  hide: ${ 'part' if source == 'lists' else 'all' }
- id: delays
  label: Delays (s)
  dtype: raw
  default: '[0, 1e-3]'
  hide: ${ 'part' if source == 'lists' else 'all' }
- id: start_time
  label: Start Time (s)
  dtype: raw
  default: None
  hide: ${ 'part' if start_time is None else 'none' }
- id: carrier_freq
  label: Carrier (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if type == 'complex' else 'all' }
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

inputs:
- dtype: ${ type }

outputs:
- dtype: ${ type }

asserts:
- ${ source != 'file' or path != '' }
- ${ source != 'lists' or len(times) == len(delays) }
- ${ start_time is None or abs(start_time) < float('inf') }
- ${ design != 'spec' or 0 < bandwidth <= 0.98 }
- ${ design != 'spec' or -120 <= error_db < 0 }

templates:
  imports: from gnuradio import fracdelay
  make: |-
    fracdelay.profile_delay_${type.suffix}(
        ${samp_rate},
        ${f'*fracdelay.read_profile({path})' if source == 'file' else f'({times}), ({delays})'},
    % if design == 'lagrange':
        interpolator=fracdelay.interpolator.lagrange(${order}),
    % elif design == 'matrix':
        interpolator=fracdelay.interpolator((${matrix})),
    % else:
        interpolator=fracdelay.interpolator.for_spec(${design.preset or f'{bandwidth}, {error_db}'}),
    % endif
        start_time=${start_time or None}, carrier_freq=${carrier_freq if type == 'complex' else 0})

cpp_templates:
  includes: ['#include <gnuradio/fracdelay/profile_delay.h>']
  declarations: fracdelay::profile_delay_${type.suffix}::sptr ${id};
  make: |-
    <% from gnuradio.fracdelay import read_profile %>\
    this->${id} = fracdelay::profile_delay_${type.suffix}::make(
        ${samp_rate},
    % for column in read_profile(path()) if source == 'file' else (times(), delays()):
        {${', '.join(str(float(each)) for each in column)}},
    % endfor
        ${start_time or None}, ${carrier_freq if type == 'complex' else 0},
    % if design == 'lagrange':
        fracdelay::interpolator::lagrange(${order}));
    % elif design == 'matrix':
        fracdelay::interpolator(fracdelay::interpolator::matrix
            ${str([[*map(float, row)] for row in matrix()]).replace('[', '{').replace(']', '}')}));
    % else:
        fracdelay::interpolator::for_spec(${design.preset or f'{bandwidth}, {error_db}'}));
    % endif
  packages: [gnuradio-fracdelay]
  link: ['gnuradio::gnuradio-fracdelay']
  translations:
    \bNone\b: std::nullopt

documentation: |-
  Delays by a table of times and delays, as in a satellite pass. Negated delays remove the delay of a pass.
  If only one of the table and the stream is dated, they start together. Outside the table the delay holds.

  File: Two columns, time and delay, in seconds unless a header gives units. C++ output builds the table into the program.
  Times, Delays: The table, if it is typed here. Its times must rise.
  Start Time: The first sample's time on the table. None is 0, or the first row's time if that is a date. An rx_time tag overrides it.
  Carrier: Also rotates the phase as the delay would at this frequency, which gives the Doppler shift.
  Filter: The Farrow filter. A preset or Specification stays within its Error up to its Bandwidth, a fraction of the Nyquist frequency. Lagrange has an Order from 1 to 15.
  Matrix: A row for each tap, newest sample first, and a column for each power of the fraction, highest first.

file_format: 1
