# SPDX-License-Identifier: GPL-3.0-or-later
id: fracdelay_symbol_sync
label: Farrow Symbol Sync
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
- id: sps
  label: Samples per Symbol
  dtype: real
  default: '4'
- id: detector
  label: Detector
  dtype: enum
  default: feedforward
  options: [feedforward, gardner, mueller_muller, zero_crossing, early_late, max_likelihood]
  option_labels:
  - Feed-forward
  - Gardner
  - Mueller and Muller
  - Zero Crossing
  - Early-Late
  - Maximum Likelihood
- id: loop_bw
  label: Loop Bandwidth
  dtype: raw
  default: None
  hide: ${ 'part' if loop_bw is None else 'none' }
- id: damping
  label: Damping
  dtype: real
  default: '1.0'
  hide: ${ 'part' if detector != 'feedforward' else 'all' }
- id: max_deviation
  label: Max Deviation
  dtype: real
  default: '0.01'
  hide: part
- id: osps
  label: Outputs per Symbol
  dtype: int
  default: '1'
  options: ['1', '2']
  hide: part
- id: rolloff
  label: Roll-off
  dtype: real
  default: '0.35'
  hide: ${ 'part' if detector != 'feedforward' else 'all' }
- id: constellation
  label: Constellation
  dtype: raw
  default: None
  hide: ${ 'part' if detector in ('mueller_muller', 'zero_crossing') else 'all' }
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
- label: error
  dtype: float
  optional: true
- label: period
  dtype: float
  optional: true
- domain: message
  id: status
  optional: true

asserts:
- ${ 1.5 <= sps <= 4096 }
- ${ loop_bw is None or 0 < loop_bw <= 0.2 }
- ${ 0.1 <= damping <= 10 }
- ${ 0 <= max_deviation <= 0.25 }
- ${ osps in (1, 2) }
- ${ 0 <= rolloff <= 1 }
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
    fracdelay.symbol_sync_${type.suffix}(
        sps=${sps},
        detector=fracdelay.detector.${detector},
        loop_bw=${loop_bw},
        damping=${damping},
        max_deviation=${max_deviation},
        osps=${osps},
        rolloff=${rolloff},
        constellation=${constellation},
        interpolator=${filter})
  callbacks:
  - set_sps(${sps})
  - ${'' if loop_bw() is None else f'set_loop_bw({loop_bw})'}

cpp_templates:
  includes: ['#include <gnuradio/fracdelay/symbol_sync.h>']
  declarations: fracdelay::symbol_sync_${type.suffix}::sptr ${id};
  make: |-
    <%
      spec = {'standard': '0.8, -80', 'fast': '0.5, -65', 'precise': '0.9, -120',
              'spec': f'{bandwidth}, {error_db}'}.get(design)
      rows = str([[float(value) for value in row] for row in matrix()]) if design == 'matrix' else ''
      filter = 'fracdelay::interpolator' + (
          f'::for_spec({spec})' if spec else
          f'::lagrange({order})' if design == 'lagrange' else
          '(fracdelay::interpolator::matrix' + rows.translate(str.maketrans('[]', '{}')) + ')')
      given = constellation()
      points = [] if given is None else given.points() if hasattr(given, 'points') else given
    %>\
    this->${id} = fracdelay::symbol_sync_${type.suffix}::make(
        ${sps},
        fracdelay::detector::${detector},
        ${loop_bw},
        ${damping},
        ${max_deviation},
        ${osps},
        ${rolloff},
        {${', '.join('{%rF, %rF}' % (z.real, z.imag) for z in map(complex, points))}},
        ${filter});
  callbacks:
  - set_sps(${sps})
  - ${'' if loop_bw() is None else f'set_loop_bw({loop_bw})'}
  packages: [gnuradio-fracdelay]
  link: ['gnuradio::gnuradio-fracdelay']
  translations:
    \bNone\b: std::nullopt
    \bTrue\b: 'true'
    \bFalse\b: 'false'

documentation: >-
  Recovers symbol timing from a matched-filtered signal of any amplitude. Samples per
  Symbol is all that it needs.


  Detector: Feed-forward has no acquisition time, and needs no carrier lock and no
  constellation, but looks about 1400 symbols ahead. The others run in a loop, with
  almost no latency.


  Loop Bandwidth: noise bandwidth times symbol period. None gives 0.003 for feed-forward
  and 0.01 for the loops.


  Max Deviation: how far the period may stray, as a fraction of Samples per Symbol.


  Constellation: a constellation object or a list of points. None means BPSK or QPSK.


  The error output is in symbols, and the period output in samples; to use period,
  connect error too. The status port sends a dict when the lock changes.

file_format: 1
