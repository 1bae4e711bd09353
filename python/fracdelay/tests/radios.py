# SPDX-License-Identifier: GPL-3.0-or-later
"""Waveforms as receivers deliver them, for the symbol synchroniser."""

import numpy as np
from gnuradio.filter import firdes
from signals import modulate, noise

LEVELS = np.array([-1, -1 / 3, 1 / 3, 1])


def bits(count, seed=0):
    return np.random.default_rng(seed).choice([-1.0, 1.0], count)


def square_wave(symbols, t):
    """Symbol k from k - 1/2 to k + 1/2."""
    return symbols[np.clip(np.round(t).astype(int), 0, len(symbols) - 1)]


def gaussian_phase(symbols, t, bt, fine=32):
    """The phase of GMSK, or with no `bt` of MSK. Bit k lasts from time k to k + 1."""
    frequency = np.repeat(symbols, fine)
    if bt:
        bell = np.exp(-2 * (np.pi * bt * np.arange(-4, 4.01, 1 / fine)) ** 2 / np.log(2))
        frequency = np.convolve(frequency, bell / bell.sum(), "same")
    phase = np.r_[0, np.cumsum(frequency)] * np.pi / 2 / fine
    return np.interp(t * fine, np.arange(len(phase)), phase)


def offset_qpsk(i, q, t, rolloff=0.35):
    return (
        modulate(i, t, rolloff, 10) + 1j * modulate(q, t - 0.5, rolloff, 10)
    ) / 2**0.5


def root_raised_cosine(symbols, sps, rolloff):
    """As transmitted, with symbol k at sample k sps, for a whole sps."""
    pulses = np.zeros(len(symbols) * sps, symbols.dtype)
    pulses[::sps] = sps * symbols
    edge = (abs(np.fft.fftfreq(len(pulses))) * sps - (1 - rolloff) / 2) / rolloff
    x = np.fft.ifft(np.fft.fft(pulses) * np.cos(np.pi / 2 * np.clip(edge, 0, 1)))
    return x if np.iscomplexobj(symbols) else x.real


def fm_time_slots(slots, starts, length):
    """4-FSK at 10 samples a symbol and 30 dB, after a discriminator and matched filter.

    The transmitter is off but for the slots, which start at these samples.
    """
    pulses, on = np.zeros(length), np.zeros(length)
    for slot, start in zip(slots, starts):
        pulses[start : start + 10 * len(slot) : 10] = 10 * slot
        on[start : start + 10 * len(slot)] = 1
    pulse, swing = firdes.root_raised_cosine(1, 10, 1, 0.2, 161), 2 * np.pi * 0.0405
    x = on * np.exp(1j * swing * np.cumsum(np.convolve(pulses, pulse, "same")))
    channel = firdes.low_pass(1, 48000, 6000, 1500)
    x = np.convolve(x + 0.063 * noise(length), channel, "same")
    return np.convolve(np.angle(x[1:] * x[:-1].conj()) / swing, pulse, "same")


def count_whole(y, frames, points):
    """How many of the frames are in y, symbol for symbol."""

    def text(values):
        return bytes(np.argmin(abs(values[:, None] - points), 1).astype(np.uint8))

    received = text(y)
    return sum(text(frame) in received for frame in frames)
