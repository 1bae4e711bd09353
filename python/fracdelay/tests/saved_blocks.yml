# SPDX-License-Identifier: GPL-3.0-or-later
# Blocks as GRC saved them under earlier definitions, with the Python that those made.
# This is a record of users' files: add to it, and change nothing.

seven_blocks:
- block: sinc_delay
  fields: {type: float, delay: '2.5', ntaps: '12', window: rectangular, min_delay: '1',
    max_delay: '77', causal: 'True', tag_key: steer}
  python: fracdelay.sinc_delay_ff(delay=2.5, ntaps=12, window=fracdelay.window.rectangular,
    min_delay=1, max_delay=77, causal=True, tag_key='steer')
- block: farrow_delay
  fields: {type: complex, delay: '0.25', design: lagrange, bandwidth: '0.8', error_db: '-80',
    order: '5', matrix: '[[-1, 1], [1, 0]]', ramp: '0', delay_input: 'False', min_delay: None,
    max_delay: '9', causal: 'False', tag_key: ''}
  python: fracdelay.farrow_delay_cc(delay=0.25, interpolator=fracdelay.interpolator.lagrange(5),
    min_delay=None, max_delay=9, causal=False, tag_key='')
- block: farrow_resampler
  fields: {type: complex, in_rate: '44100', out_rate: '48000', design: spec, bandwidth: '0.6',
    error_db: '-50', order: '3', matrix: '[[-1, 1], [1, 0]]', length_key: len}
  python: fracdelay.farrow_resampler_cc(44100, 48000, 0.6, (-50), length_key='len')
- block: aligner
  fields: {type: complex, nchannels: '3', max_lag: '99', window: '4000', correct_phase: 'False',
    correct_gain: 'True', frozen: 'False'}
  python: fracdelay.aligner_cc(nchannels=3, max_lag=99, window=4000, correct_phase=False,
    correct_gain=True)
- block: delay_estimator
  fields: {type: complex, nchannels: '3', max_lag: '99', window: '4000'}
  python: fracdelay.delay_estimator_cc(nchannels=3, max_lag=99, window=4000)
- block: profile_delay
  fields: {type: complex, samp_rate: '500', source: lists, path: '', times: '[0, 10]',
    delays: '[0, 1e-3]', start_time: '0', carrier_freq: 1e6, design: fast, bandwidth: '0.8',
    error_db: '-80', order: '3', matrix: '[[-1, 1], [1, 0]]'}
  python: fracdelay.profile_delay_cc(500, [0, 10], [0, 1e-3], start_time=0, carrier_freq=1e6,
    interpolator=fracdelay.interpolator.for_spec(0.5, -65))
- block: symbol_sync
  fields: {type: complex, sps: '3.5', detector: zero_crossing, loop_bw: '0.02', damping: '1.0',
    max_deviation: '0.01', osps: '2', rolloff: '0.35', constellation: '[1, -1]', design: fast,
    bandwidth: '0.8', error_db: '-80', order: '3', matrix: '[[-1, 1], [1, 0]]'}
  python: fracdelay.symbol_sync_cc(sps=3.5, detector=fracdelay.detector.zero_crossing,
    loop_bw=0.02, damping=1.0, max_deviation=0.01, osps=2, rolloff=0.35, constellation=[1,
    -1], interpolator=fracdelay.interpolator.for_spec(0.5, -65))

ten_blocks:
- block: sinc_delay
  fields: {type: float, delay: '2.5', unit: samples, samp_rate: '0', ntaps: '12', window: rectangular,
    min_delay: '1', max_delay: '77', causal: 'True', tag_key: steer, bursts: length, burst_length_key: n,
    start_key: tx_sob, end_key: tx_eob, tails: 'False', burst_rate: '0'}
  python: fracdelay.sinc_delay_ff(delay=2.5, ntaps=12, window=fracdelay.window.rectangular,
    min_delay=1, max_delay=77, causal=True, tag_key='steer', bursts=fracdelay.bursts('n',
    tails=False, samp_rate=0))
- block: farrow_delay
  fields: {type: complex, delay: '0.25', unit: seconds, samp_rate: '10', design: lagrange,
    bandwidth: '0.8', error_db: '-80', order: '5', matrix: '[[-1, 1], [1, 0]]', ramp: '0',
    delay_input: 'False', min_delay: None, max_delay: '9', causal: 'False', tag_key: '',
    bursts: marks, burst_length_key: packet_len, start_key: 'on', end_key: off_, tails: 'True',
    burst_rate: '8000'}
  python: fracdelay.farrow_delay_cc(delay=(0.25) * (10), interpolator=fracdelay.interpolator.lagrange(5),
    min_delay=None, max_delay=(9) * (10), causal=False, tag_key='', bursts=fracdelay.bursts('',
    'on', 'off_', tails=True, samp_rate=8000))
- block: farrow_resampler
  fields: {type: complex, in_rate: '44100', out_rate: '48000', design: spec, bandwidth: '0.6',
    error_db: '-50', order: '3', matrix: '[[-1, 1], [1, 0]]', length_key: len, bursts: 'off',
    burst_length_key: packet_len, start_key: tx_sob, end_key: tx_eob, tails: 'False',
    burst_rate: '0'}
  python: fracdelay.farrow_resampler_cc(44100, 48000, 0.6, (-50), length_key='len')
- block: aligner
  fields: {type: complex, nchannels: '3', max_lag: '99', window: '4000', max_freq: '0.02',
    correct_phase: 'False', correct_gain: 'True', frozen: 'False'}
  python: fracdelay.aligner_cc(nchannels=3, max_lag=99, window=4000, correct_phase=False,
    correct_gain=True, max_freq=0.02)
- block: delay_estimator
  fields: {type: complex, nchannels: '3', max_lag: '99', window: '4000', max_freq: '0.02'}
  python: fracdelay.delay_estimator_cc(nchannels=3, max_lag=99, window=4000, max_freq=0.02)
- block: profile_delay
  fields: {type: complex, samp_rate: '500', source: lists, path: '', times: '[0, 10]',
    delays: '[0, 1e-3]', start_time: '0', carrier_freq: 1e6, design: fast, bandwidth: '0.8',
    error_db: '-80', order: '3', matrix: '[[-1, 1], [1, 0]]'}
  python: fracdelay.profile_delay_cc(500, [0, 10], [0, 1e-3], start_time=0, carrier_freq=1e6,
    interpolator=fracdelay.interpolator.for_spec(0.5, -65))
- block: symbol_sync
  fields: {type: complex, sps: '3.5', detector: zero_crossing, matched_filter: rrc, matched_taps: '[0.25,
      0.25, 0.25, 0.25]', loop_bw: '0.02', damping: '1.0', max_deviation: '0.01', osps: '2',
    rolloff: '0.35', constellation: '[1, -1]', design: fast, bandwidth: '0.8', error_db: '-80',
    order: '3', matrix: '[[-1, 1], [1, 0]]', bursts: 'off', burst_length_key: packet_len,
    start_key: tx_sob, end_key: tx_eob, tails: 'False', burst_rate: '0'}
  python: fracdelay.symbol_sync_cc(sps=3.5, detector=fracdelay.detector.zero_crossing,
    loop_bw=0.02, damping=1.0, max_deviation=0.01, osps=2, rolloff=0.35, constellation=[1,
    -1], matched_filter=True, interpolator=fracdelay.interpolator.for_spec(0.5, -65))
- block: fading_channel
  fields: {samp_rate: 1e6, profile: TDL-B, delays: '[0, 1e-6]', powers_db: '[0, -3]',
    k_factor: '0', spectrum: jakes, doppler: '3', delay_spread: 100e-9, seed: '4', design: fast,
    bandwidth: '0.8', error_db: '-80', order: '3', matrix: '[[-1, 1], [1, 0]]'}
  python: fracdelay.fading_channel_cc(samp_rate=1e6, profile='TDL-B', doppler=3, delay_spread=(100e-9),
    seed=4, interpolator=fracdelay.interpolator.for_spec(0.5, -65))
- block: hardware_delay
  fields: {type: complex, delay: '0.5', structure: farrow, ntaps: '10', design: lagrange,
    bandwidth: '0.8', error_db: '-80', order: '3', matrix: '[[-1, 1], [1, 0]]', data_bits: '12',
    coefficient_bits: None, fraction_bits: None, rounding: floor, overflow: saturate,
    max_delay: None, tag_key: ''}
  python: fracdelay.hardware_delay_cc(core=fracdelay.hardware_core(fracdelay.interpolator.lagrange(3),
    data_bits=12, coefficient_bits=None, fraction_bits=None, rounding='floor', overflow='saturate',
    is_complex=True), delay=0.5, max_delay=None, tag_key='')
- block: multitap_delay
  fields: {type: complex, delays: '[0, 2.4]', gains: '[1, 1j]', separate: 'False', design: matrix,
    bandwidth: '0.8', error_db: '-80', order: '3', matrix: '[[-1, 1], [1, 0]]', ramp: '0',
    min_delay: None, max_delay: None, bursts: marks, burst_length_key: packet_len, start_key: 'on',
    end_key: off_, tails: 'True', burst_rate: '8000'}
  python: fracdelay.multitap_delay_cc(delays=[0, 2.4], gains=[1, 1j], separate=False,
    interpolator=fracdelay.interpolator([[-1, 1], [1, 0]]), min_delay=None, max_delay=None,
    bursts=fracdelay.bursts('', 'on', 'off_', tails=True, samp_rate=8000))

eleven_blocks:
- block: sinc_delay
  fields: {type: float, delay: '2.5', unit: samples, samp_rate: '0', ntaps: '12', window: rectangular,
    min_delay: '1', max_delay: '77', causal: 'True', tag_key: steer, nchannels: '1', bursts: length,
    burst_length_key: n, start_key: tx_sob, end_key: tx_eob, tails: 'False', burst_rate: '0'}
  python: fracdelay.sinc_delay_ff(delay=2.5, ntaps=12, window=fracdelay.window.rectangular,
    min_delay=1, max_delay=77, causal=True, tag_key='steer', bursts=fracdelay.bursts('n',
    tails=False, samp_rate=0), nchannels=1)
- block: farrow_delay
  fields: {type: complex, delay: '0.25', unit: seconds, samp_rate: '10', design: lagrange,
    bandwidth: '0.8', error_db: '-80', order: '5', matrix: '[[-1, 1], [1, 0]]', ramp: '0',
    delay_input: 'False', min_delay: None, max_delay: '9', causal: 'False', tag_key: '',
    nchannels: '1', bursts: marks, burst_length_key: packet_len, start_key: 'on', end_key: off_,
    tails: 'True', burst_rate: '8000'}
  python: fracdelay.farrow_delay_cc(delay=(0.25) * (10), interpolator=fracdelay.interpolator.lagrange(5),
    min_delay=None, max_delay=(9) * (10), causal=False, tag_key='', bursts=fracdelay.bursts('',
    'on', 'off_', tails=True, samp_rate=8000), nchannels=1)
- block: farrow_resampler
  fields: {type: complex, in_rate: '44100', out_rate: '48000', design: spec, bandwidth: '0.6',
    error_db: '-50', order: '3', matrix: '[[-1, 1], [1, 0]]', length_key: len, nchannels: '1',
    bursts: 'off', burst_length_key: packet_len, start_key: tx_sob, end_key: tx_eob, tails: 'False',
    burst_rate: '0'}
  python: fracdelay.farrow_resampler_cc(44100, 48000, 0.6, (-50), length_key='len', nchannels=1)
- block: aligner
  fields: {type: complex, nchannels: '3', max_lag: '99', window: '4000', max_freq: '0.02',
    freq_unit: cycles, samp_rate: '0', correct_phase: 'False', correct_gain: 'True', frozen: 'False'}
  python: fracdelay.aligner_cc(nchannels=3, max_lag=99, window=4000, correct_phase=False,
    correct_gain=True, max_freq=0.02)
- block: delay_estimator
  fields: {type: complex, nchannels: '3', max_lag: '99', window: '4000', max_freq: '0.02',
    freq_unit: hertz, samp_rate: '8'}
  python: fracdelay.delay_estimator_cc(nchannels=3, max_lag=99, window=4000, max_freq=(0.02)
    / (1.0 * (8)))
- block: profile_delay
  fields: {type: complex, samp_rate: '500', source: lists, path: '', times: '[0, 10]',
    delays: '[0, 1e-3]', start_time: '0', carrier_freq: 1e6, design: fast, bandwidth: '0.8',
    error_db: '-80', order: '3', matrix: '[[-1, 1], [1, 0]]'}
  python: fracdelay.profile_delay_cc(500, ([0, 10]), ([0, 1e-3]), start_time=0, carrier_freq=1e6,
    interpolator=fracdelay.interpolator.for_spec(0.5, -65))
- block: symbol_sync
  fields: {type: complex, sps: '3.5', detector: zero_crossing, matched_filter: rrc, matched_taps: '[0.25,
      0.25, 0.25, 0.25]', loop_bw: '0.02', max_latency: None, damping: '1.0', max_deviation: '0.01',
    osps: '2', rolloff: '0.35', constellation: '[1, -1]', design: fast, bandwidth: '0.8',
    error_db: '-80', order: '3', matrix: '[[-1, 1], [1, 0]]', bursts: 'off', burst_length_key: packet_len,
    start_key: tx_sob, end_key: tx_eob, tails: 'False', burst_rate: '0'}
  python: fracdelay.symbol_sync_cc(sps=3.5, detector=fracdelay.detector.zero_crossing,
    loop_bw=0.02, damping=1.0, max_deviation=0.01, osps=2, rolloff=0.35, constellation=([1,
    -1]), matched_filter=(True), max_latency=None, interpolator=fracdelay.interpolator.for_spec(0.5,
    -65))
- block: fading_channel
  fields: {samp_rate: 1e6, profile: TDL-B, delays: '[0, 1e-6]', powers_db: '[0, -3]',
    k_factor: '0', spectrum: jakes, doppler: '3', delay_spread: 100e-9, seed: '4', design: fast,
    bandwidth: '0.8', error_db: '-80', order: '3', matrix: '[[-1, 1], [1, 0]]', bursts: 'off',
    burst_length_key: packet_len, start_key: tx_sob, end_key: tx_eob, tails: 'False',
    burst_rate: '0'}
  python: fracdelay.fading_channel_cc(samp_rate=1e6, profile='TDL-B', doppler=3, delay_spread=(100e-9),
    seed=4, interpolator=fracdelay.interpolator.for_spec(0.5, -65))
- block: hardware_delay
  fields: {type: complex, delay: '0.5', structure: farrow, ntaps: '10', design: lagrange,
    bandwidth: '0.8', error_db: '-80', order: '3', matrix: '[[-1, 1], [1, 0]]', data_bits: '12',
    coefficient_bits: None, fraction_bits: None, rounding: floor, overflow: saturate,
    max_delay: None, tag_key: ''}
  python: fracdelay.hardware_delay_cc(core=fracdelay.hardware_core(fracdelay.interpolator.lagrange(3),
    data_bits=12, coefficient_bits=None, fraction_bits=None, rounding='floor', overflow='saturate',
    is_complex=True), delay=0.5, max_delay=None, tag_key='')
- block: multitap_delay
  fields: {type: complex, delays: '[0, 2.4]', gains: '[1, 1j]', separate: 'False', design: matrix,
    bandwidth: '0.8', error_db: '-80', order: '3', matrix: '[[-1, 1], [1, 0]]', ramp: '0',
    min_delay: None, max_delay: None, bursts: marks, burst_length_key: packet_len, start_key: 'on',
    end_key: off_, tails: 'True', burst_rate: '8000'}
  python: fracdelay.multitap_delay_cc(delays=([0, 2.4]), gains=([1, 1j]), separate=False,
    interpolator=fracdelay.interpolator(([[-1, 1], [1, 0]])), min_delay=None, max_delay=None,
    bursts=fracdelay.bursts('', 'on', 'off_', tails=True, samp_rate=8000))
- block: clock_bridge
  fields: {type: complex, in_rate: '50000', out_rate: '48000', latency: '0.1', nchannels: '1',
    bandwidth: '0.8', error_db: '-80'}
  python: fracdelay.clock_bridge_cc(in_rate=50000, out_rate=48000, latency=0.1, nchannels=1,
    bandwidth=0.8, error_db=(-80))

# A file that was written by hand, as the examples are, leaves the defaults out.
defaults:
- block: sinc_delay
  fields: {}
  python: fracdelay.sinc_delay_cc(delay=0.5, ntaps=50, window=fracdelay.window.kaiser,
    min_delay=None, max_delay=None, causal=False, tag_key='', nchannels=1)
- block: farrow_delay
  fields: {}
  python: fracdelay.farrow_delay_cc(delay=0.5, interpolator=fracdelay.interpolator.for_spec(0.8,
    -80), min_delay=None, max_delay=None, causal=False, tag_key='', nchannels=1)
- block: farrow_resampler
  fields: {in_rate: '44100'}
  python: fracdelay.farrow_resampler_cc(44100, 48000, 0.8, -80, length_key='', nchannels=1)
- block: aligner
  fields: {nchannels: '2'}
  python: fracdelay.aligner_cc(nchannels=2, max_lag=1024, window=8192, correct_phase=True,
    correct_gain=False, max_freq=0)
- block: delay_estimator
  fields: {nchannels: '2'}
  python: fracdelay.delay_estimator_cc(nchannels=2, max_lag=1024, window=8192, max_freq=0)
- block: profile_delay
  fields: {samp_rate: '500', source: lists}
  python: fracdelay.profile_delay_cc(500, ([0, 10]), ([0, 1e-3]), start_time=0, carrier_freq=0,
    interpolator=fracdelay.interpolator.for_spec(0.8, -80))
- block: symbol_sync
  fields: {}
  python: fracdelay.symbol_sync_cc(sps=4, detector=fracdelay.detector.feedforward, loop_bw=None,
    damping=1.0, max_deviation=0.01, osps=1, rolloff=0.35, constellation=(None), matched_filter=(None),
    max_latency=None, interpolator=fracdelay.interpolator.for_spec(0.8, -80))
- block: fading_channel
  fields: {samp_rate: 1e6}
  python: fracdelay.fading_channel_cc(samp_rate=1e6, profile='EVA', doppler=None, delay_spread=None,
    seed=0, interpolator=fracdelay.interpolator.for_spec(0.8, -80))
- block: hardware_delay
  fields: {}
  python: fracdelay.hardware_delay_cc(core=fracdelay.hardware_core(fracdelay.interpolator.for_spec(0.8,
    -80), data_bits=16, coefficient_bits=None, fraction_bits=None, rounding='nearest',
    overflow='saturate', is_complex=True), delay=0.5, max_delay=None, tag_key='')
- block: multitap_delay
  fields: {}
  python: fracdelay.multitap_delay_cc(delays=([0, 2.4]), gains=([1, 0.5]), separate=False,
    interpolator=fracdelay.interpolator.for_spec(0.8, -80), min_delay=None, max_delay=None)
- block: clock_bridge
  fields: {in_rate: '44100'}
  python: fracdelay.clock_bridge_cc(in_rate=44100, out_rate=48000, latency=0.04, nchannels=1,
    bandwidth=0.8, error_db=(-80))

# All that the menus offered.
options:
  bursts: ['off', marks, length]
  design: [standard, fast, precise, spec, lagrange, matrix]
  detector: [feedforward, gardner, mueller_muller, zero_crossing, early_late, max_likelihood,
    msk, oqpsk]
  freq_unit: [cycles, hertz]
  matched_filter: ['off', rrc, taps]
  overflow: [saturate, wrap]
  profile: [EPA, EVA, ETU, TDLA30, TDLB100, TDLC300, TDL-A, TDL-B, TDL-C, HF-low-quiet,
    HF-low-moderate, HF-low-disturbed, HF-mid-quiet, HF-mid-moderate, HF-mid-disturbed,
    HF-mid-nvis, HF-high-quiet, HF-high-moderate, HF-high-disturbed, own, EPA5, EVA5,
    EVA70, ETU30, ETU70, ETU300, TDLA30-5, TDLA30-10, TDLA30-75, TDLA30-300, TDLB100-400,
    TDLC300-100]
  rounding: [floor, nearest, convergent]
  source: [file, lists]
  spectrum: [jakes, gaussian]
  structure: [farrow, sinc]
  type: [complex, float]
  unit: [samples, seconds]
  window: [kaiser, rectangular]
