# SPDX-License-Identifier: GPL-3.0-or-later
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from gnuradio import gr
from numpy.typing import ArrayLike, NDArray

__version__: str
_Samples = NDArray[np.float32] | NDArray[np.complex64]

class _Enum:
    name: str
    value: int

class window(_Enum):
    __members__: ClassVar[dict[str, window]]
    rectangular: ClassVar[window]
    kaiser: ClassVar[window]

class detector(_Enum):
    __members__: ClassVar[dict[str, detector]]
    feedforward: ClassVar[detector]
    gardner: ClassVar[detector]
    mueller_muller: ClassVar[detector]
    zero_crossing: ClassVar[detector]
    early_late: ClassVar[detector]
    max_likelihood: ClassVar[detector]
    msk: ClassVar[detector]
    oqpsk: ClassVar[detector]

class sinc_design:
    taps: list[float]
    latency: int
    fraction: float
    bandwidth: float
    multiplies: int

def design_sinc(
    fraction: float, ntaps: int = 50, window: window | str = ...
) -> sinc_design: ...
def design_sinc_for_bandwidth(fraction: float, bandwidth: float) -> sinc_design: ...

class interpolator:
    def __init__(self, matrix: ArrayLike) -> None: ...
    @staticmethod
    def lagrange(order: int = 3) -> interpolator: ...
    @staticmethod
    def parabolic(alpha: float = 0.5) -> interpolator: ...
    @staticmethod
    def minimax(ntaps: int, order: int, bandwidth: float) -> interpolator: ...
    @staticmethod
    def for_spec(bandwidth: float = 0.8, error_db: float = -80) -> interpolator: ...
    def coefficients(self) -> list[list[float]]: ...
    def ntaps(self) -> int: ...
    def order(self) -> int: ...
    def latency(self) -> int: ...
    def taps(self, fraction: float) -> list[float]: ...
    def error_db(self, bandwidth: float) -> float: ...
    def multiplies(self) -> int: ...

class hardware_node:
    op: str
    a: int
    b: int
    a_shift: int
    b_shift: int
    constant: int
    bits: int
    stage: int
    part: str

class hardware_core:
    design: interpolator | sinc_design
    nodes: list[hardware_node]
    coefficients: list[list[float]]
    bandwidth: float
    data_bits: int
    is_complex: bool
    rounding: str
    overflow: str
    coefficient_bits: int
    fraction_bits: int
    max_delay: int
    fixed_fraction: float | None
    latency: int
    pipeline: int
    multipliers: int
    adders: int
    error_db: float
    total_error_db: float
    noise_db: float
    def __init__(
        self,
        design: interpolator | sinc_design,
        bandwidth: float | None = None,
        data_bits: int = 16,
        error_db: float | None = None,
        coefficient_bits: int | None = None,
        fraction_bits: int | None = None,
        rounding: str = "nearest",
        overflow: str = "saturate",
        is_complex: bool = False,
        max_delay: int = 0,
    ) -> None: ...
    def filter(
        self, x: ArrayLike, fractions: ArrayLike | None = None
    ) -> NDArray[np.int64]: ...
    def verilog(
        self, name: str = "fracdelay_core", i_high: bool = False, lanes: int = 1
    ) -> str: ...
    def testbench(
        self, name: str = "fracdelay_core", i_high: bool = False, lanes: int = 1
    ) -> str: ...

class hardware_resampler:
    core: hardware_core
    step_bits: int
    max_step: int
    def __init__(
        self, core: hardware_core, step_bits: int = 32, max_step: int = 16
    ) -> None: ...
    def step(self, in_rate: float, out_rate: float) -> int: ...
    def filter(self, x: ArrayLike, steps: ArrayLike) -> NDArray[np.int64]: ...
    def verilog(self, name: str = "fracdelay_resampler", i_high: bool = False) -> str: ...
    def testbench(
        self, name: str = "fracdelay_resampler", i_high: bool = False
    ) -> str: ...

class delay_estimate:
    delay: float
    phase: float
    gain: float
    coherence: float
    valid: bool
    freq: float
    drift: float
    centre: float
    excess_freq: float

def _delay(x: ArrayLike, delay: ArrayLike, interpolator: interpolator) -> _Samples: ...
def _sinc_delay(x: ArrayLike, delay: float, ntaps: int) -> _Samples: ...
def _resample(
    x: ArrayLike,
    in_rate: float,
    out_rate: float,
    bandwidth: float,
    error_db: float,
    interpolator: interpolator | None,
    margin: int,
) -> _Samples: ...
def _resampling_reach(
    for_complex: bool,
    in_rate: float,
    out_rate: float,
    bandwidth: float,
    error_db: float,
    interpolator: interpolator | None,
) -> int: ...
def _refuse_masked(name: str, values: object) -> None: ...

_real_resampler: Any
_complex_resampler: Any
_real_delayer: Any
_complex_delayer: Any

def estimate_delay(
    reference: ArrayLike, x: ArrayLike, max_lag: int | None = None, max_freq: float = 0
) -> delay_estimate: ...
def recover_symbols(
    x: ArrayLike,
    sps: float,
    detector: detector | str = ...,
    loop_bw: float | None = None,
    damping: float = 1,
    max_deviation: float = 0.01,
    osps: int = 1,
    rolloff: float = 0.35,
    constellation: Sequence[complex] | Any | None = None,
    interpolator: interpolator | None = None,
    matched_filter: bool | ArrayLike | None = None,
    max_latency: float | None = None,
) -> tuple[_Samples, NDArray[np.float64]]: ...

class bursts:
    length_key: str
    start_key: str
    end_key: str
    tails: bool
    samp_rate: float
    def __init__(
        self,
        length_key: str = "",
        start_key: str = "tx_sob",
        end_key: str = "tx_eob",
        tails: bool = False,
        samp_rate: float = 0,
    ) -> None: ...

class _DelayBlock(gr.sync_block):
    def delay(self) -> float: ...
    def min_delay(self) -> float: ...
    def max_delay(self) -> float: ...
    def latency(self) -> int: ...
    def lookahead(self) -> int: ...

class _SincDelay(_DelayBlock):
    def __init__(
        self,
        delay: float,
        ntaps: int = 50,
        window: window | str = ...,
        min_delay: float | None = None,
        max_delay: float | None = None,
        causal: bool = False,
        tag_key: str = "",
        bursts: bursts | None = None,
        nchannels: int = 1,
    ) -> None: ...
    def set_delay(self, delay: float) -> None: ...

class _FarrowDelay(_DelayBlock):
    def __init__(
        self,
        delay: float,
        interpolator: interpolator | None = None,
        min_delay: float | None = None,
        max_delay: float | None = None,
        causal: bool = False,
        tag_key: str = "",
        bursts: bursts | None = None,
        nchannels: int = 1,
    ) -> None: ...
    def set_delay(self, delay: float, ramp: float = 0) -> None: ...

class _HardwareDelay(_DelayBlock):
    def __init__(
        self,
        core: hardware_core,
        delay: float,
        max_delay: float | None = None,
        tag_key: str = "",
    ) -> None: ...
    def set_delay(self, delay: float, ramp: float = 0) -> None: ...

class _Resampler(gr.basic_block):
    def __init__(
        self,
        in_rate: float,
        out_rate: float,
        bandwidth: float = 0.8,
        error_db: float = -80,
        interpolator: interpolator | None = None,
        length_key: str = "",
        bursts: bursts | None = None,
        nchannels: int = 1,
    ) -> None: ...
    def set_in_rate(self, hz: float) -> None: ...
    def set_out_rate(self, hz: float) -> None: ...
    def in_rate(self) -> float: ...
    def out_rate(self) -> float: ...

class _ClockBridge(gr.basic_block):
    def __init__(
        self,
        in_rate: float,
        out_rate: float,
        latency: float = 0.04,
        nchannels: int = 1,
        bandwidth: float = 0.8,
        error_db: float = -80,
    ) -> None: ...
    def ppm(self) -> float: ...
    def latency(self) -> float: ...
    def slips(self) -> int: ...
    def locked(self) -> bool: ...

class _ProfileDelay(gr.sync_block):
    def __init__(
        self,
        samp_rate: float,
        times: ArrayLike,
        delays: ArrayLike,
        start_time: float = 0,
        carrier_freq: float = 0,
        interpolator: interpolator | None = None,
    ) -> None: ...
    def delay(self) -> float: ...
    def lookahead(self) -> int: ...

class _SymbolSync(gr.basic_block):
    def __init__(
        self,
        sps: float,
        detector: detector | str = ...,
        loop_bw: float | None = None,
        damping: float = 1,
        max_deviation: float = 0.01,
        osps: int = 1,
        rolloff: float = 0.35,
        constellation: Sequence[complex] | Any | None = None,
        interpolator: interpolator | None = None,
        bursts: bursts | None = None,
        matched_filter: bool | ArrayLike | None = None,
        max_latency: float | None = None,
    ) -> None: ...
    def set_sps(self, sps: float) -> None: ...
    def set_loop_bw(self, bw: float) -> None: ...
    def set_damping(self, damping: float) -> None: ...
    def damping(self) -> float: ...
    def sps(self) -> float: ...
    def loop_bw(self) -> float: ...
    def locked(self) -> bool: ...
    def lookahead(self) -> int: ...

class _Estimator(gr.sync_block):
    def __init__(
        self,
        nchannels: int = 2,
        max_lag: int = 1024,
        window: int = 8192,
        max_freq: float = 0,
    ) -> None: ...
    def locked(self, channel: int = 1) -> bool: ...

class _Aligner(gr.sync_block):
    def __init__(
        self,
        nchannels: int = 2,
        max_lag: int = 1024,
        window: int = 8192,
        correct_phase: bool = True,
        correct_gain: bool = False,
        max_freq: float = 0,
    ) -> None: ...
    def preset(
        self, channel: int, estimate: delay_estimate, start: float = 0
    ) -> None: ...
    def freq(self, channel: int = 1) -> float: ...
    def set_frozen(self, frozen: bool) -> None: ...
    def frozen(self) -> bool: ...
    def locked(self, channel: int = 1) -> bool: ...
    def delay(self, channel: int = 1) -> float: ...
    def lookahead(self) -> int: ...

class _Multitap(gr.sync_block):
    def __init__(
        self,
        delays: ArrayLike,
        gains: ArrayLike | None = None,
        separate: bool = False,
        interpolator: interpolator | None = None,
        min_delay: float | None = None,
        max_delay: float | None = None,
        bursts: bursts | None = None,
    ) -> None: ...
    def set_delays(self, delays: ArrayLike, ramp: float = 0) -> None: ...
    def set_gains(self, gains: ArrayLike, ramp: float = 0) -> None: ...
    def delays(self) -> list[float]: ...
    def gains(self) -> list[complex]: ...
    def lookahead(self) -> int: ...

class multipath:
    delays: list[float]
    powers_db: list[float]
    k_factor: float
    spectrum: str
    def __init__(
        self,
        delays: ArrayLike,
        powers_db: ArrayLike,
        k_factor: float = 0,
        spectrum: str = "jakes",
    ) -> None: ...

class fading_channel_cc(gr.sync_block):
    def __init__(
        self,
        samp_rate: float,
        profile: str | multipath,
        doppler: float | None = None,
        delay_spread: float | None = None,
        seed: int = 0,
        interpolator: interpolator | None = None,
        bursts: bursts | None = None,
    ) -> None: ...
    def delays(self) -> NDArray[np.float64]: ...
    def gains(self, items: ArrayLike) -> NDArray[np.complex64]: ...
    def set_doppler(self, hz: float) -> None: ...
    def set_k_factor(self, k: float) -> None: ...
    def doppler(self) -> float: ...
    def lookahead(self) -> int: ...

class multitap_delay_ff(_Multitap): ...
class multitap_delay_cc(_Multitap): ...
class sinc_delay_ff(_SincDelay): ...
class sinc_delay_cc(_SincDelay): ...
class farrow_delay_ff(_FarrowDelay): ...
class farrow_delay_cc(_FarrowDelay): ...
class hardware_delay_ff(_HardwareDelay): ...
class hardware_delay_cc(_HardwareDelay): ...
class farrow_resampler_ff(_Resampler): ...
class farrow_resampler_cc(_Resampler): ...
class clock_bridge_ff(_ClockBridge): ...
class clock_bridge_cc(_ClockBridge): ...
class profile_delay_ff(_ProfileDelay): ...
class profile_delay_cc(_ProfileDelay): ...
class symbol_sync_ff(_SymbolSync): ...
class symbol_sync_cc(_SymbolSync): ...
class delay_estimator_ff(_Estimator): ...
class delay_estimator_cc(_Estimator): ...
class aligner_ff(_Aligner): ...
class aligner_cc(_Aligner): ...
