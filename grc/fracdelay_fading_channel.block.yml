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
    HF-low-quiet, HF-low-moderate, HF-low-disturbed, HF-mid-quiet, HF-mid-moderate,
    HF-mid-disturbed, HF-mid-nvis, HF-high-quiet, HF-high-moderate, HF-high-disturbed, own]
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
- id: spectrum
  label: Spectrum
  dtype: enum
  options: [jakes, gaussian]
  hide: ${ 'none' if profile == 'own' else 'all' }
- id: doppler
  label: Doppler (Hz)
  dtype: raw
  default: None
  hide: ${ 'part' if doppler is None else 'none' }
- id: delay_spread
  label: Delay Spread (s)
  dtype: real
  default: 100e-9
  hide: ${ 'none' if profile.startswith('TDL-') else 'all' }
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
- domain: message
  id: doppler
  optional: true

outputs:
- dtype: complex

asserts:
- ${ doppler is not None or profile not in ('TDL-A', 'TDL-B', 'TDL-C', 'own') }
- ${ doppler is None or 0 <= doppler <= samp_rate / 10 }
- ${ profile != 'own' or len(powers_db) == len(delays) }
- ${ design != 'spec' or 0 < bandwidth <= 0.98 }
- ${ design != 'spec' or -120 <= error_db < 0 }
- ${ bursts != 'length' or burst_length_key != '' }

templates:
  imports: from gnuradio import fracdelay
  make: |-
    fracdelay.fading_channel_cc(
        samp_rate=${samp_rate},
    % if profile == 'own':
        profile=fracdelay.multipath((${delays}), (${powers_db}), ${k_factor}, '${spectrum}'),
    % else:
        profile='${profile}',
    % endif
        doppler=${doppler or None},
        delay_spread=${delay_spread if profile.startswith('TDL-') else None},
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
            {${', '.join(str(float(each)) for each in powers_db())}}, ${k_factor}, "${spectrum}"),
    % else:
        fracdelay::multipath::named("${profile}", ${delay_spread if profile.startswith('TDL-') else None}),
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
        std::nullopt);
    % else:
        fracdelay::bursts(${quoted(burst_length_key() if bursts == 'length' else '')},
            ${quoted(start_key())}, ${quoted(end_key())}, ${tails or False}, ${burst_rate}));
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

  Profile: The paths of a standard channel from LTE, 5G or HF, or your own. A name such as EVA5 includes the Doppler.
  Delays, Powers, Spectrum: The delay and the mean power of each of your own paths, and the shape of their Doppler spectrum.
  K-Factor: The first path's steady power over its fading power; 0 is Rayleigh fading.
  Doppler: The largest shift, or twice sigma for a Gaussian spectrum. None gives the profile's usual one.
  Delay Spread: The RMS delay spread, for TDL-A, TDL-B and TDL-C.
  Seed: The same seed gives the same fading.
  Filter: The Farrow filter. A preset or Specification stays within its Error up to its Bandwidth, a fraction of the Nyquist frequency. Lagrange has an Order from 1 to 15.
  Matrix: A row for each tap, newest sample first, and a column for each power of the fraction, highest first.
  Bursts: Takes each burst that the named tags mark as a stream of its own, which leaves whole as soon as its last sample is in.
  Keep Tails: Lengthens each burst until nothing of its signal is cut off, and moves tx_time back to match.
  Rate for tx_time: The input's sample rate, needed to adjust time tags; 0 if an rx_rate tag gives it, or no burst has a time.

file_format: 1
