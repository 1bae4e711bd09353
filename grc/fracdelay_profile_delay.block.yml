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
  option_labels: [Complex, Float]
  option_attributes:
    suffix: [cc, ff]
  hide: part
- id: samp_rate
  label: Sample Rate
  dtype: real
  default: samp_rate
- id: source
  label: Profile From
  dtype: enum
  default: file
  options: [file, lists]
  option_labels: [File, Lists]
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
  dtype: real
  default: '0'
- id: carrier_freq
  label: Carrier (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if type == 'complex' else 'all' }
- id: design
  label: Filter
  dtype: enum
  default: standard
  options: [standard, fast, precise, spec, lagrange, matrix]
  option_labels:
  - 'Standard: 0.8 band, -80 dB'
  - 'Fast: 0.5 band, -65 dB'
  - 'Precise: 0.9 band, -120 dB'
  - Specification
  - Lagrange
  - Matrix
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
- ${ samp_rate > 0 }
- ${ source != 'file' or path != '' }
- ${ source != 'lists' or len(times) == len(delays) > 0 }
- ${ design != 'spec' or 0 < bandwidth <= 0.98 }
- ${ design != 'spec' or -130 <= error_db < 0 }
- ${ design != 'lagrange' or 1 <= order <= 15 }

templates:
  imports: from gnuradio import fracdelay
  make: |-
    <%
      spec = {'standard': '0.8, -80', 'fast': '0.5, -65', 'precise': '0.9, -120',
              'spec': f'{bandwidth}, {error_db}'}.get(design)
      filter = 'fracdelay.interpolator' + (
          f'.for_spec({spec})' if spec else
          f'.lagrange({order})' if design == 'lagrange' else f'({matrix})')
    %>\
    fracdelay.profile_delay_${type.suffix}(
        ${samp_rate},
        ${f'*fracdelay.read_profile({path})' if source == 'file' else f'{times}, {delays}'},
        start_time=${start_time},
        carrier_freq=${carrier_freq if type == 'complex' else 0},
        interpolator=${filter})

cpp_templates:
  includes: ['#include <gnuradio/fracdelay/profile_delay.h>']
  declarations: fracdelay::profile_delay_${type.suffix}::sptr ${id};
  make: |-
    <%
      spec = {'standard': '0.8, -80', 'fast': '0.5, -65', 'precise': '0.9, -120',
              'spec': f'{bandwidth}, {error_db}'}.get(design)
      rows = str([[float(value) for value in row] for row in matrix()]) if design == 'matrix' else ''
      filter = 'fracdelay::interpolator' + (
          f'::for_spec({spec})' if spec else
          f'::lagrange({order})' if design == 'lagrange' else
          '(fracdelay::interpolator::matrix' + rows.translate(str.maketrans('[]', '{}')) + ')')
      from gnuradio.fracdelay import read_profile
      table = read_profile(path()) if source == 'file' else (times(), delays())
      columns = ['{' + ', '.join(repr(float(value)) for value in column) + '}' for column in table]
    %>\
    this->${id} = fracdelay::profile_delay_${type.suffix}::make(
        ${samp_rate},
        ${columns[0]},
        ${columns[1]},
        ${start_time},
        ${carrier_freq if type == 'complex' else 0},
        ${filter});
  packages: [gnuradio-fracdelay]
  link: ['gnuradio::gnuradio-fracdelay']
  translations:
    \bNone\b: std::nullopt
    \bTrue\b: 'true'
    \bFalse\b: 'false'

documentation: >-
  Delays by a table of times and delays, as in a satellite pass. Negative delays remove
  one.


  File: two columns, time and delay, in seconds unless a header gives units. C++ output
  builds the table into the program.


  Start Time: the first item's time, on the table's scale. rx_time tags override it.
  Outside the table the delay holds, with a warning.


  Carrier: also turns the phase as the delay would at this frequency, which gives the
  Doppler shift.


  Filter: the band, as a fraction of Nyquist, that stays accurate, and the worst error
  in it. A matrix has a row per tap, newest sample first, and a column per power of the
  fraction, highest first.

file_format: 1
