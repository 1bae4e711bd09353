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
  option_attributes:
    suffix: [cc, ff]
  hide: part
- id: sps
  label: Samples per Symbol
  dtype: raw
  default: '4'
- id: detector
  label: Detector
  dtype: enum
  default: feedforward
  options: [feedforward, gardner, mueller_muller, zero_crossing, early_late, max_likelihood,
    msk, oqpsk]
  option_labels: [Feed-forward, Gardner, Mueller and Muller, Zero Crossing, Early-Late,
    Maximum Likelihood, 'MSK, GMSK or GFSK as IQ', Offset QPSK]
- id: matched_filter
  label: Matched Filter
  dtype: enum
  options: ['off', rrc, taps]
  option_labels: ['Off', Root Raised Cosine, Taps]
- id: matched_taps
  label: Matched Filter Taps
  dtype: real_vector
  default: '[0.25, 0.25, 0.25, 0.25]'
  hide: ${ 'none' if matched_filter == 'taps' else 'all' }
- id: loop_bw
  label: Loop Bandwidth (BnT)
  dtype: raw
  default: None
  hide: ${ 'part' if loop_bw is None else 'none' }
- id: max_latency
  label: Max Latency (symbols)
  dtype: raw
  default: None
  hide: ${ 'part' if max_latency is None else 'none' }
- id: damping
  label: Damping
  dtype: real
  default: '1.0'
  hide: ${ 'all' if detector in ('feedforward', 'msk', 'oqpsk') else 'part' }
- id: max_deviation
  label: Max Deviation
  dtype: real
  default: '0.01'
  hide: part
- id: osps
  label: Outputs per Symbol
  dtype: int
  default: '1'
  hide: part
- id: rolloff
  label: Roll-off (0 to 1)
  dtype: real
  default: '0.35'
  hide: ${ 'none' if matched_filter == 'rrc' else 'all' if detector == 'msk' else 'part' }
- id: constellation
  label: Constellation
  dtype: raw
  default: None
  hide: ${ 'part' if detector in ('mueller_muller', 'zero_crossing') else 'all' }
- id: design
  label: Interpolator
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
- ${ type == 'complex' or detector not in ('msk', 'oqpsk') }
- ${ sps is None or 1 <= sps <= 4096 }
- ${ sps is not None or max_latency is None }
- ${ sps is not None or bursts == 'off' }
- ${ sps is not None or detector != 'oqpsk' }
- ${ loop_bw is None or 0 < loop_bw <= 0.2 }
- ${ max_latency is None or max_latency >= 32 }
- ${ 0 <= max_deviation <= 0.25 }
- ${ detector != 'oqpsk' or max_deviation <= 0.07 }
- ${ 0 <= rolloff <= 1 }
- ${ design != 'spec' or 0 < bandwidth <= 0.98 }
- ${ design != 'spec' or -120 <= error_db < 0 }
- ${ bursts != 'length' or burst_length_key != '' }

templates:
  imports: from gnuradio import blocks, fracdelay
  make: |-
    fracdelay.symbol_sync_${type.suffix}(
        sps=${sps}, detector=fracdelay.detector.${detector},
        loop_bw=${loop_bw or None}, damping=${damping}, max_deviation=${max_deviation},
        osps=${osps}, rolloff=${rolloff}, constellation=(${constellation or None}),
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
        matched_filter=(${ {'off': None, 'rrc': True}.get(matched_filter, matched_taps) }),
        max_latency=${max_latency or None})
    ## GNU Radio allows no gap in the outputs in use, so period alone needs a sink on error.
    <% wired = [any(port.connections(enabled=True)) for port in id._param.parent.sources] %>\
    % if wired[2] and not wired[1]:
    self.connect((self.${id}, 1), blocks.null_sink(gr.sizeof_float))
    % endif
  callbacks: &callbacks
  - set_sps(${sps})
  - set_loop_bw(${loop_bw})
  - set_damping(${damping})

cpp_templates:
  includes: ['#include <gnuradio/blocks/null_sink.h>', '#include <gnuradio/fracdelay/symbol_sync.h>']
  declarations: fracdelay::symbol_sync_${type.suffix}::sptr ${id};
  make: |-
    ## Octal escapes keep a tag's name from the translations, which GRC applies to text too.
    <% octal = {byte: f'\\{byte:03o}' for byte in range(256) if not '_' <= chr(byte) <= 'z'} %>\
    <% quoted = lambda text: '"%s"' % text.encode().decode('latin-1').translate(octal) %>\
    <% given = [] if constellation() is None else constellation() %>\
    <% points = given.points() if hasattr(given, 'points') else given %>\
    this->${id} = fracdelay::symbol_sync_${type.suffix}::make(
        ${sps}, fracdelay::detector::${detector}, ${loop_bw or None}, ${damping},
        ${max_deviation}, ${osps}, ${rolloff},
        {${', '.join('{%rF, %rF}' % (z.real, z.imag) for z in map(complex, points))}},
    % if design == 'lagrange':
        fracdelay::interpolator::lagrange(${order}),
    % elif design == 'matrix':
        fracdelay::interpolator(fracdelay::interpolator::matrix
            ${str([[*map(float, row)] for row in matrix()]).replace('[', '{').replace(']', '}')}),
    % else:
        fracdelay::interpolator::for_spec(${design.preset or f'{bandwidth}, {error_db}'}),
    % endif
    % if bursts == 'off':
        std::nullopt,
    % else:
        fracdelay::bursts(${quoted(burst_length_key() if bursts == 'length' else '')},
            ${quoted(start_key())}, ${quoted(end_key())}, ${tails or False}, ${burst_rate}),
    % endif
    % if matched_filter == 'taps':
        std::vector<double>{${', '.join(str(float(each)) for each in matched_taps())}},
    % else:
        ${matched_filter == 'rrc'},
    % endif
        ${max_latency or None});
    <% wired = [any(port.connections(enabled=True)) for port in id._param.parent.sources] %>\
    % if wired[2] and not wired[1]:
    <% is_hier = id._param.parent_flowgraph.get_option('generate_options').startswith('hb') %>\
    ${'hier_block2::' if is_hier else 'this->tb->'}connect(
        this->${id}, 1, blocks::null_sink::make(sizeof(float)), 0);
    % endif
  callbacks: *callbacks
  packages: [gnuradio-fracdelay]
  link: ['gnuradio::gnuradio-fracdelay']
  translations:
    \bNone\b: std::nullopt
    \bTrue\b: 'true'
    \bFalse\b: 'false'

documentation: |-
  Recovers symbol timing from a signal of any amplitude. It needs at most the Samples per Symbol.
  The error output is in symbols, and the period output in samples. The status port sends a dict when the lock changes.

  Samples per Symbol: Need not be whole. None searches from 2 to 200, and follows a change of rate; nothing comes out until a rate is found.
  Detector: Feed-forward, MSK and Offset QPSK need no time to acquire, no carrier lock and no constellation, but look thousands of symbols ahead. The others run in a loop, with almost no latency.
  Matched Filter: Has the block apply a matched filter first, with no delay. Leave it off if the signal has been through one.
  Loop Bandwidth: The noise bandwidth Bn times the symbol period T. None suits the detector and the roll-off.
  Max Latency: For a live receiver, the most symbols that the block may wait for, 32 or more. None is no limit, and 256 loses only slightly more packets.
  Damping: The damping factor of the loops, from 0.1 to 10.
  Max Deviation: How far the symbol period may stray, as a fraction of the nominal one.
  Outputs per Symbol: From 1 to 16, evenly spaced from the centre of each symbol.
  Roll-off: The pulse's excess bandwidth. Give it if it is under 0.35.
  Constellation: A constellation object or a list of points, for the detectors that decide on symbols. None is BPSK or QPSK.
  Interpolator: The Farrow filter. A preset or Specification stays within its Error up to its Bandwidth, a fraction of the Nyquist frequency. Lagrange has an Order from 1 to 15.
  Matrix: A row for each tap, newest sample first, and a column for each power of the fraction, highest first.
  Bursts: Takes each burst that the named tags mark as a stream of its own, which leaves whole as soon as its last sample is in.
  Keep Tails: Lengthens each burst until nothing of its signal is cut off, and moves tx_time back to match.
  Rate for tx_time: The input's sample rate, needed to adjust time tags; 0 if an rx_rate tag gives it, or no burst has a time.

file_format: 1
