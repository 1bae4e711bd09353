# SPDX-License-Identifier: GPL-3.0-or-later
id: fracdelay_hardware_delay
label: Hardware Delay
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
  label: Delay (samples)
  dtype: real
  default: '0.5'
- id: structure
  label: Structure
  dtype: enum
  options: [farrow, sinc]
  option_labels: [Farrow, Windowed Sinc]
- id: ntaps
  label: Taps
  dtype: int
  default: '10'
  hide: ${ 'none' if structure == 'sinc' else 'all' }
- id: design
  label: Filter
  dtype: enum
  options: [standard, fast, precise, spec, lagrange, matrix]
  option_labels: ['Standard: 0.8 band, -80 dB', 'Fast: 0.5 band, -65 dB',
    'Precise: 0.9 band, -120 dB', Specification, Lagrange, Matrix]
  option_attributes:
    preset: ['0.8, -80', '0.5, -65', '0.9, -120', '', '', '']
  hide: ${ 'all' if structure == 'sinc' else 'none' }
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
- id: data_bits
  label: Data Bits
  dtype: int
  default: '16'
- id: coefficient_bits
  label: Coefficient Bits
  dtype: raw
  default: None
  hide: ${ 'part' if coefficient_bits is None else 'none' }
- id: fraction_bits
  label: Fraction Bits
  dtype: raw
  default: None
  hide: ${ 'all' if structure == 'sinc' else 'part' if fraction_bits is None else 'none' }
- id: rounding
  label: Rounding
  dtype: enum
  options: [nearest, floor, convergent]
  hide: part
- id: overflow
  label: Overflow
  dtype: enum
  options: [saturate, wrap]
  hide: part
- id: max_delay
  label: Max Delay (samples)
  dtype: raw
  default: None
  hide: ${ 'part' if max_delay is None else 'none' }
- id: tag_key
  label: Command Tag
  dtype: string
  hide: ${ 'none' if tag_key else 'part' }

inputs:
- dtype: ${ type }
- domain: message
  id: delay
  optional: true

outputs:
- dtype: ${ type }

asserts:
- ${ delay >= 0 }
- ${ max_delay is None or max_delay >= delay }
- ${ 4 <= data_bits <= 24 }
- ${ coefficient_bits is None or 2 <= coefficient_bits <= 40 }
- ${ fraction_bits is None or 1 <= fraction_bits <= 24 }
- ${ design != 'spec' or 0 < bandwidth <= 0.98 }
- ${ design != 'spec' or -120 <= error_db < 0 }

templates:
  imports: from gnuradio import fracdelay
  make: |-
    fracdelay.hardware_delay_${type.suffix}(
        core=fracdelay.hardware_core(
        % if structure == 'sinc':
            fracdelay.design_sinc((${delay}) % 1, ${ntaps}),
        % elif design == 'lagrange':
            fracdelay.interpolator.lagrange(${order}),
        % elif design == 'matrix':
            fracdelay.interpolator((${matrix})),
        % else:
            fracdelay.interpolator.for_spec(${design.preset or f'{bandwidth}, {error_db}'}),
        % endif
            data_bits=${data_bits}, coefficient_bits=${coefficient_bits or None},
            fraction_bits=${fraction_bits or None},
            rounding='${rounding}', overflow='${overflow}', is_complex=${type == 'complex'}),
        delay=${delay}, max_delay=${max_delay or None}, tag_key=${tag_key})
  callbacks: &callbacks
  - set_delay(${delay})

cpp_templates:
  includes: ['#include <cmath>', '#include <gnuradio/fracdelay/hardware_delay.h>']
  declarations: fracdelay::hardware_delay_${type.suffix}::sptr ${id};
  make: |-
    ## Octal escapes keep a tag's name from the translations, which GRC applies to text too.
    <% octal = {byte: f'\\{byte:03o}' for byte in range(256) if not '_' <= chr(byte) <= 'z'} %>\
    <% quoted = lambda text: '"%s"' % text.encode().decode('latin-1').translate(octal) %>\
    this->${id} = fracdelay::hardware_delay_${type.suffix}::make(
        fracdelay::hardware_core(
        % if structure == 'sinc':
            fracdelay::design_sinc(std::fmod(${delay}, 1), ${ntaps}),
        % elif design == 'lagrange':
            fracdelay::interpolator::lagrange(${order}),
        % elif design == 'matrix':
            fracdelay::interpolator(fracdelay::interpolator::matrix
                ${str([[*map(float, row)] for row in matrix()]).replace('[', '{').replace(']', '}')}),
        % else:
            fracdelay::interpolator::for_spec(${design.preset or f'{bandwidth}, {error_db}'}),
        % endif
            {None, ${data_bits}, None, ${coefficient_bits or None}, ${fraction_bits or None},
             fracdelay::rounding::${rounding}, fracdelay::overflow::${overflow}}),
        ${delay}, ${max_delay or None},
        ${quoted(tag_key())});
  callbacks: *callbacks
  packages: [gnuradio-fracdelay]
  link: ['gnuradio::gnuradio-fracdelay']
  translations:
    \bNone\b: std::nullopt

documentation: |-
  Delays exactly as the FPGA core from `fracdelay design --format verilog` does, given the same filter and word lengths. Full scale is 1.
  The message port takes commands as Farrow Delay does.

  Delay: 0 or more samples. As in hardware, the filter's latency adds to it. That is 12 samples for the standard filter.
  Structure: A Farrow filter takes any delay while it runs. A sinc has its fraction built in, and moves only by whole samples.
  Taps: The length of the sinc. The latency is half the number of taps, minus 1.
  Filter: The Farrow filter. A preset or Specification stays within its Error up to its Bandwidth, a fraction of the Nyquist frequency. Lagrange has an Order from 1 to 15.
  Matrix: A row for each tap, newest sample first, and a column for each power of the fraction, highest first.
  Data Bits: The width of the samples, from 4 to 24.
  Coefficient Bits: None gives enough to stay within 2 LSB of the unquantised filter.
  Fraction Bits: The bits that divide one sample into steps. None gives as many as Data Bits.
  Rounding, Overflow: How the output is rounded, and what happens to it past full scale.
  Max Delay: The most that the delay can be moved to. With None there is no limit, but a jump of over 262144 samples waits until its past has been kept.
  Command Tag: Stream tags of this name are commands, as messages are.

file_format: 1
