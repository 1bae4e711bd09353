# SPDX-License-Identifier: GPL-3.0-or-later
"""Gives the native functions and classes their friendly errors and their examples."""

from __future__ import annotations

import inspect
import json
import textwrap
from pathlib import Path
from typing import Any

from . import fracdelay_python as native
from .signatures import friendly, parameters_of

# An example of each public class and function. For a block, {} is its suffix.
_MADE = {
    "design_sinc": "it = fracdelay.design_sinc(0.25, ntaps=8)",
    "design_sinc_for_bandwidth": "it = fracdelay.design_sinc_for_bandwidth(0.25, 0.9)",
    "sinc_design": "taps = fracdelay.design_sinc(0.25, ntaps=8).taps",
    "interpolator": "it = fracdelay.interpolator([[-1, 1], [1, 0]])  # linear",
    "estimate_delay": (
        "x = np.random.default_rng(0).standard_normal(4000)\n"
        "round(fracdelay.estimate_delay(x, np.roll(x, 7)).delay)\n=7"
    ),
    "delay_estimate": (
        "bool(fracdelay.estimate_delay(np.zeros(99), np.zeros(99)))\n=False"
    ),
    "recover_symbols": (
        "x = np.repeat(np.random.default_rng(0).choice([-1, 1], 500), 5)\n"
        "symbols, times = fracdelay.recover_symbols(x, 5)"
    ),
    "bursts": (
        'it = fracdelay.farrow_delay_cc(0.4, bursts=fracdelay.bursts("packet_len"))'
    ),
    "hardware_core": "it = fracdelay.hardware_core(fracdelay.interpolator.lagrange(3))",
    "hardware_resampler": (
        "core = fracdelay.hardware_core(fracdelay.interpolator.lagrange(3))\n"
        "it = fracdelay.hardware_resampler(core)"
    ),
    "hardware_node": (
        "core = fracdelay.hardware_core(fracdelay.interpolator.lagrange(3))\n"
        "core.nodes[-1].op\n='saturate'"
    ),
    "multipath": "it = fracdelay.multipath([0, 1.5e-6], [0, -3], k_factor=4)",
    "sinc_delay": "it = fracdelay.sinc_delay{}(2.4, ntaps=50)",
    "farrow_delay": "it = fracdelay.farrow_delay{}(2.4, min_delay=-100)",
    "hardware_delay": (
        "core = fracdelay.hardware_core(fracdelay.interpolator.lagrange(3))\n"
        "it = fracdelay.hardware_delay{}(core, 2.4)"
    ),
    "farrow_resampler": "it = fracdelay.farrow_resampler{}(44100, 48000)",
    "clock_bridge": "it = fracdelay.clock_bridge{}(50000, 48000)",
    "profile_delay": (
        "it = fracdelay.profile_delay{}(48000, times=[0, 10], delays=[0, 1e-3])"
    ),
    "symbol_sync": "it = fracdelay.symbol_sync{}(4, matched_filter=True)",
    "delay_estimator": "it = fracdelay.delay_estimator{}(nchannels=2, max_lag=100)",
    "aligner": "it = fracdelay.aligner{}(nchannels=2, max_lag=100)",
    "multitap_delay": "it = fracdelay.multitap_delay{}([0, 2.4], gains=[1, 0.5])",
    "fading_channel": 'it = fracdelay.fading_channel{}(30.72e6, "EVA", doppler=70)',
}
# The arguments of the methods that need any.
_ARGUMENTS = {
    "lagrange": "3",
    "minimax": "8, 4, bandwidth=0.5",
    "for_spec": "bandwidth=0.9, error_db=-100",
    "taps": "0.25",
    "error_db": "0.25",
    "filter": "[0, 1000, 0, 0], fractions=2**15",
    "hardware_resampler.filter": "[0, 1000, 0, 0], it.step(44100, 48000)",
    "step": "44100, 48000",
    "set_delay": "3.5",
    "set_delays": "[1, 3.5], ramp=1000",
    "set_gains": "[0.5, 1], ramp=1000",
    "set_doppler": "300",
    "fading_channel_cc.gains": "np.arange(1000)",
    "set_in_rate": "44104",
    "set_out_rate": "48005",
    "set_sps": "4.5",
    "set_loop_bw": "0.001",
    "set_damping": "0.7",
    "set_k_factor": "4",
    "set_frozen": "True",
    "preset": "1, fracdelay.estimate_delay(*2 * [np.random.rand(4000)])",
}
# The arguments that GRC spreads over several fields. The help for all the others comes
# from GRC's block definitions, through arguments.json.
_OBJECTS = {
    "interpolator": "The Farrow filter; see fracdelay.interpolator.",
    "bursts": "Processes each tagged burst separately; see fracdelay.bursts.",
    "core": "The filter in fixed point; see fracdelay.hardware_core.",
    "matched_filter": (
        "True has the block apply a root-raised-cosine filter first, and a list of taps"
        " has it apply those. Leave it out if the signal has been through one."
    ),
    "bandwidth": "The fraction of the lower Nyquist frequency that stays accurate.",
    "error_db": "The limit on the error in that band, and on all past the stopband.",
}


def _with_example(doc: str | None, example: str) -> str:
    """A line of the example that starts with = is what the one before it prints."""
    lines = [
        line[1:] if line[0] == "=" else ">>> " + line for line in example.split("\n")
    ]
    return "\n".join([(doc or "").rstrip(), "", *lines])


def _with_arguments(kind: Any, helps: dict[str, str]) -> str:
    """A block's full docstring: its signature, its summary, then each argument."""
    arguments = list(parameters_of(kind.__init__.__func__))[1:]
    call = ", ".join(
        each.name + f"={each.default}" * (not each.is_needed) for each in arguments
    )
    meanings = [
        f"{each.name}: {({**_OBJECTS, **helps})[each.name]}" for each in arguments
    ]
    lines = [
        textwrap.fill(each, 86, subsequent_indent="    ")
        for each in [f"{kind.__name__}({call})", *meanings]
    ]
    summary = [textwrap.fill(each, 86) for each in kind.__doc__.split("\n\n")]
    return "\n\n".join([lines[0], *summary, "\n".join(lines[1:])])


def _complete_class(kind: type, example: str) -> None:
    kind.__doc__ = _with_example(kind.__doc__, example)
    for name, member in list(vars(kind).items()):
        is_public = name == "__init__" or not name.startswith("_")
        if not (is_public and hasattr(member, "__func__")):
            continue
        method = friendly(
            member.__func__, kind.__name__ + f".{name}" * (name != "__init__")
        )
        arguments = _ARGUMENTS.get(f"{kind.__name__}.{name}", _ARGUMENTS.get(name, ""))
        call = f"{name}({arguments})"
        if isinstance(member, staticmethod):
            method.__doc__ = _with_example(
                method.__doc__, f"it = fracdelay.{kind.__name__}.{call}"
            )
            setattr(kind, name, staticmethod(method))
        else:
            use = (
                ""
                if name == "__init__"
                else f"\n{'' if 'set' in name else 'result = '}it.{call}"
            )
            method.__doc__ = _with_example(method.__doc__, example + use)
            setattr(kind, name, method)


def complete(namespace: dict[str, Any]) -> None:
    """Puts every public native name into the package's namespace."""
    helps = json.loads(Path(__file__).with_name("arguments.json").read_text())
    for name, member in vars(native).items():
        if name.startswith("_") or hasattr(member, "__members__"):
            continue  # an enum's docstring cannot be changed
        suffix = name[-3:] if name.endswith(("_ff", "_cc")) else ""
        example = _MADE[name.removesuffix(suffix)].replace("{}", suffix)
        if suffix:
            member.__doc__ = _with_arguments(member, helps[name.removesuffix(suffix)])
        if inspect.isclass(member):
            _complete_class(member, example)
        else:
            member = friendly(member, name)
            member.__module__, member.__qualname__ = namespace["__name__"], name
            member.__doc__ = _with_example(member.__doc__, example)
        namespace[name] = member
