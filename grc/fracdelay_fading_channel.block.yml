# SPDX-License-Identifier: GPL-3.0-or-later
id: fracdelay_fading_channel
label: Fading Channel
category: '[Fractional Delay]'
flags: [python, cpp]

parameters:
- id: samp_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
- id: profile
  label: Profile
  dtype: enum
  default: EVA
  options: [EPA, EVA, ETU, TDLA30, TDLB100, TDLC300, EPA5, EVA5, EVA70, ETU30, ETU70, ETU300,
    TDLA30-5, TDLA30-10, TDLA30-75, TDLA30-300, TDLB100-400, TDLC300-100, TDL-A, TDL-B, TDL-C,
    TDL-D, TDL-E, NTN-TDL-A, NTN-TDL-B, NTN-TDL-C, NTN-TDL-D,
    HF-low-quiet, HF-low-moderate, HF-low-disturbed, HF-mid-quiet, HF-mid-moderate,
    HF-mid-disturbed, HF-mid-nvis, HF-high-quiet, HF-high-moderate, HF-high-disturbed, own]
  option_labels: [EPA (5 Hz default), EVA (70 Hz default), ETU (300 Hz default),
    TDLA30 (10 Hz default), TDLB100 (400 Hz default), TDLC300 (100 Hz default)]
- id: delays
  label: Delays (s)
  dtype: real_vector
  default: '[0, 1e-6]'
  hide: ${ 'none' if profile == 'own' else 'all' }
- id: powers_db
  label: Powers (dB)
  dtype: real_vector
  default: '[0, -3]'
  hide: ${ 'none' if profile == 'own' else 'all' }
- id: k_factor
  label: K-Factor (linear)
  dtype: real
  default: '0'
  hide: ${ 'none' if profile == 'own' else 'all' }
- id: los_doppler
  label: LOS Doppler (-1 to 1)
  dtype: real
  default: '0'
  hide: ${ 'all' if profile != 'own' else 'none' if k_factor else 'part' }
- id: spectrum
  label: Spectrum
  dtype: enum
  options: [jakes, gaussian]
  hide: ${ 'none' if profile == 'own' else 'all' }
- id: doppler
  label: Doppler (Hz)
  dtype: raw
  default: None
- id: delay_spread
  label: Delay Spread (s)
  dtype: real
  default: 100e-9
  hide: ${ 'none' if 'TDL-' in profile else 'all' }
- id: ntx
  label: Transmit Antennas
  dtype: int
  default: '1'
  hide: part
- id: nrx
  label: Receive Antennas
  dtype: int
  default: '1'
  hide: part
- id: correlation
  label: Correlation
  dtype: enum
  default: low
  options: [low, medium, medium-a, high, own]
  option_labels: [Low, Medium, Medium A, High, Matrices]
  hide: ${ 'all' if ntx == nrx == 1 and correlation != 'own' else 'none' }
- id: transmit
  label: Transmit Matrix
  dtype: raw
  default: '[[1, 0.3], [0.3, 1]]'
  hide: ${ 'part' if correlation == 'own' else 'all' }
- id: receive
  label: Receive Matrix
  dtype: raw
  default: '[[1, 0.9], [0.9, 1]]'
  hide: ${ 'part' if correlation == 'own' else 'all' }
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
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
- dtype: complex
  multiplicity: ${ min(max(ntx, 1), 8) }
- domain: message
  id: doppler
  optional: true

outputs:
- dtype: complex
  multiplicity: ${ min(max(nrx, 1), 8) }

asserts:
- ${ doppler is not None or not ('TDL-' in profile or profile == 'own') }
- ${ doppler is None or 0 <= doppler <= samp_rate / 10 }
- ${ profile != 'own' or len(powers_db) == len(delays) }
- ${ profile != 'own' or -1 <= los_doppler <= 1 }
- ${ 1 <= ntx <= 8 }
- ${ 1 <= nrx <= 8 }
- ${ correlation != 'own' or len(transmit) == ntx }
- ${ correlation != 'own' or len(receive) == nrx }
- ${ design != 'spec' or 0 < bandwidth <= 0.98 }
- ${ design != 'spec' or -120 <= error_db < 0 }
- ${ bursts != 'length' or burst_length_key != '' }

templates:
  imports: from gnuradio import fracdelay
  make: |-
    fracdelay.fading_channel_cc(
        samp_rate=${samp_rate},
    % if profile == 'own':
        profile=fracdelay.multipath((${delays}), (${powers_db}), ${k_factor}, '${spectrum}',
            ${los_doppler}),
    % else:
        profile='${profile}',
    % endif
        doppler=${doppler or None},
        delay_spread=${delay_spread if 'TDL-' in profile else None},
        ntx=${ntx}, nrx=${nrx},
    % if correlation == 'own':
        correlation=((${transmit}), (${receive})),
    % else:
        correlation='${correlation}',
    % endif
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
        seed=${seed})
  callbacks: &callbacks
  - set_doppler(${doppler})
  - ${f'set_k_factor({k_factor})' if profile == 'own' else ''}

cpp_templates:
  includes: ['#include <gnuradio/fracdelay/fading_channel.h>']
  declarations: fracdelay::fading_channel_cc::sptr ${id};
  make: |-
    ## Octal escapes keep a tag's name from the translations, which GRC applies to text too.
    <% octal = {byte: f'\\{byte:03o}' for byte in range(256) if not '_' <= chr(byte) <= 'z'} %>\
    <% quoted = lambda text: '"%s"' % text.encode().decode('latin-1').translate(octal) %>\
    this->${id} = fracdelay::fading_channel_cc::make(
        ${samp_rate},
    % if profile == 'own':
        fracdelay::multipath({${', '.join(str(float(each)) for each in delays())}},
            {${', '.join(str(float(each)) for each in powers_db())}}, ${k_factor}, "${spectrum}",
            ${los_doppler}),
    % else:
        fracdelay::multipath::named("${profile}", ${delay_spread if 'TDL-' in profile else None}),
    % endif
        ${doppler or None}, ${seed},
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
        fracdelay::defaults::bandwidth, fracdelay::defaults::error_db, ${ntx}, ${nrx},
    % if correlation == 'own':
        std::pair(
        % for side in (transmit(), receive()):
            fracdelay::correlation_matrix{
            % for row in side:
                std::vector<gr_complexd>{
                    ${', '.join('gr_complexd(%r, %r)' % (z.real, z.imag) for z in map(complex, row))}},
            % endfor
            }${',' if loop.first else '));'}
        % endfor
    % else:
        "${correlation}");
    % endif
  callbacks: *callbacks
  packages: [gnuradio-fracdelay]
  link: ['gnuradio::gnuradio-fracdelay']
  translations:
    \bNone\b: std::nullopt
    \bTrue\b: 'true'
    \bFalse\b: 'false'

documentation: |-
  A fading multipath channel of unit mean power, with every path at its exact delay.
  The message port takes a new Doppler, in Hz.

  Profile: The paths of a standard channel from LTE, 5G, satellites or HF, or your own. A name such as EVA5 includes the Doppler.
  Delays, Powers, Spectrum: The delay and the mean power of each of your own paths, and the shape of their Doppler spectrum.
  K-Factor: The first path's steady power over its fading power; 0 is Rayleigh fading.
  LOS Doppler: The shift of that steady part, the line of sight, as a fraction of the Doppler.
  Doppler: The largest shift, or twice sigma for a Gaussian spectrum. None gives the profile's usual one.
  Delay Spread: The RMS delay spread, for TDL-A to TDL-E and the NTN profiles.
  Transmit Antennas, Receive Antennas: The inputs and the outputs, up to 8 of each. Every link has a mean power of 1.
  Correlation: Between the antennas at each end: a level of 3GPP's downlink, or your own matrices.
  Transmit Matrix, Receive Matrix: Hermitian and positive semidefinite, with ones on the diagonal, and a row for each antenna.
  Seed: The same seed gives the same fading.
  Filter: The Farrow filter. A preset or Specification stays within its Error up to its Bandwidth, a fraction of the Nyquist frequency. Lagrange has an Order from 1 to 15.
  Matrix: A row for each tap, newest sample first, and a column for each power of the fraction, highest first.
  Bursts: Takes each burst that the named tags mark as a stream of its own, which leaves whole as soon as its last sample is in.
  Keep Tails: Lengthens each burst until nothing of its signal is cut off, and moves tx_time back to match.
  Rate for tx_time: The input's sample rate, needed to adjust time tags; 0 if an rx_rate tag gives it, or no burst has a time.

file_format: 1
