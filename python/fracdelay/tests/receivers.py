# SPDX-License-Identifier: GPL-3.0-or-later
"""Random receivers, with the true time of every symbol."""

from dataclasses import dataclass

import numpy as np
from gnuradio import fracdelay
from radios import LEVELS, gaussian_phase
from signals import QAM16, QPSK, matched_noise, modulate, noise

ALPHABETS = {
    "bpsk": np.array([-1, 1 + 0j]),
    "qpsk": QPSK,
    "8psk": np.exp(0.25j * np.pi * np.arange(8)),
    "16qam": QAM16,
    "4pam": LEVELS / LEVELS.std(),
}
KINDS = [*ALPHABETS, "nrz", "manchester", "gfsk"]
NOTHINGS = ["noise", "hiss", "tones", "buzz"]
MARGIN = 4  # symbols at each end of a packet that do not count
WRONG_RATES = [0.5, 0.67, 0.8, 0.95, 1.05, 1.25, 1.5, 2, 3]  # times the true period


@dataclass
class Reception:
    kind: str
    x: np.ndarray
    sps: float
    options: dict
    packets: list  # the times of each one's symbols


def smoothed(x, length):
    return np.convolve(
        x, np.hanning(2 * round(length / 2) + 3)[1:-1] / (length / 2), "same"
    )


def waveform(rng, kind, rolloff, count, t):
    """Symbol k is at time k. Shaped pulses are as they leave the matched filter."""
    symbols = rng.choice(ALPHABETS.get(kind, [-1.0, 1.0]), count)
    is_on = abs(t - (count - 1) / 2) < count / 2
    if kind == "nrz":
        return np.interp(t, np.arange(-1, count + 1), np.r_[0, symbols, 0])
    if kind == "manchester":  # a triangle, less half of one on either side
        at = np.arange(-2, 2 * count + 1) / 2
        peaks = np.zeros(len(at))
        peaks[2:-1:2] = symbols
        return np.interp(t, at, np.convolve(peaks, [-0.5, 1, -0.5], "same")) + 0j
    if kind == "gfsk":
        return is_on * np.exp(1j * gaussian_phase(symbols, t + 0.5, 0.5))
    return modulate(symbols, t, rolloff, 10)


def receive(seed):
    """Every property is drawn at once: pulse, rates, traffic, levels and interference."""
    rng = np.random.default_rng(seed)
    kind = str(rng.choice(KINDS))
    is_shaped = kind in ALPHABETS
    rolloff = rng.choice([0.2, 0.35, 0.5, 1]) if is_shaped else 0.35
    sps = np.exp(rng.uniform(np.log(2 if is_shaped else 6), np.log(16)))
    snr_db = rng.uniform(16 if kind in ("16qam", "4pam", "gfsk") else 10, 35)
    spread, senders = rng.choice([2e-5, 3e-4, 5e-3]), rng.choice([1, 6])
    clocks = [
        (sps * (1 + spread * rng.uniform(-1, 1)), 10 ** rng.uniform(0, 1))
        for _ in range(senders)
    ]
    tuning = rng.choice([0, 0.1]) * rng.uniform(-1, 1)

    pieces, packets, length = [], [], np.exp(rng.uniform(np.log(160), np.log(1200)))
    for number in range(rng.choice([1, 6])):
        (period, gain), count = clocks[number % senders], int(length * rng.uniform(1, 2))
        gap = np.exp(rng.uniform(np.log(50), np.log(3000)))
        t = np.arange(int((gap + count + 12) * period)) / period - gap
        piece = waveform(rng, kind, rolloff, count, t) * (gain if senders > 1 else 1)
        if np.iscomplexobj(piece):
            piece = piece * np.exp(2j * np.pi * (rng.random() + tuning * t))
        packets.append(sum(map(len, pieces)) + (gap + np.arange(count)) * period)
        pieces.append(piece)
    x = np.concatenate([*pieces, np.zeros(int(300 * sps))])

    if kind == "gfsk":
        x = smoothed(x + noise(len(x), seed) * (sps * 10 ** (-snr_db / 10)) ** 0.5, sps)
        x = smoothed(np.gradient(np.unwrap(np.angle(x))), sps) * 2 * sps / np.pi
    else:
        is_white = rng.integers(2)
        hiss = (
            noise(len(x), seed) * 10 ** (-snr_db / 20)
            if is_white
            else matched_noise(len(x), sps, snr_db, seed, rolloff)
        )
        x = x + (hiss if np.iscomplexobj(x) else hiss.real)
    whistle = 0.2 * np.cos(2 * np.pi * rng.uniform(0, 0.7) / sps * np.arange(len(x)))
    x = x + [0, 0, 0.5, whistle][rng.integers(4)]
    return Reception(
        kind, x, sps, {"rolloff": rolloff} if rolloff < 0.35 else {}, packets
    )


def serial_frames(rng, width, stop):
    """Some text, as a level for each half bit. Five bits give a teleprinter's code."""
    words = "The signal may come 12 or 40 samples late, by day and often at night".split()
    text = " ".join(rng.choice(words, rng.integers(30, 200)))
    ita2 = "#E#A SIU#DRJNFCKTZLWHYPQOBG#MXV"
    codes = [ita2.find(it) % 32 for it in text.upper()] if width == 5 else text.encode()
    bits = np.array([*codes])[:, None] >> np.arange(width) & 1
    halves = np.pad(
        bits.repeat(2, 1), [(0, 0), (2, int(2 * stop))], constant_values=(0, 1)
    )
    return 2.0 * halves.ravel() - 1


def serial_line(seed, stop):
    """Text with `stop` bits, on a wire or keying a carrier in any way; and its period."""
    rng = np.random.default_rng([2, seed])
    halves = serial_frames(rng, rng.choice([5, 5, 7, 8]), stop)
    index = rng.choice([0.5, 0.7, 1, 3.74, rng.uniform(0.5, 4)])  # 3.74 is amateur RTTY's
    sps = rng.uniform(4 + 2.5 * index, 40)
    t = np.arange(int(len(halves) / 2 * sps)) / sps
    levels = smoothed(halves[(2 * t).astype(int)], max(2, sps * rng.uniform(0, 0.6)))
    levels /= abs(levels).max()
    carrier = np.exp(2j * np.pi * rng.uniform(-0.1, 0.1) * t)
    tones = np.exp(1j * np.pi * index * np.cumsum(levels) / sps)
    x = [levels, levels * carrier, (levels + 1) * carrier, tones, tones][rng.integers(5)]
    hiss = noise(len(x), seed, np.isrealobj(x))
    return x + hiss * sps**0.5 * 10 ** (-rng.uniform(15, 35) / 20), sps


def without_symbols(seed):
    """Noise, tones or a voice's buzz: steady or keyed, real or complex, at any SNR."""
    rng = np.random.default_rng([1, seed])
    count = int(rng.integers(10_000, 100_000))
    n, band = np.arange(count), noise(count, seed, bandwidth=rng.uniform(0.02, 0.9))
    pitch = rng.uniform(0.002, 0.01) * (1 + 0.1 * noise(count, seed, True, 3e-4))
    x = [  # in the order of NOTHINGS
        band,
        np.angle(band * np.roll(band, 1).conj()) + 0j,  # an FM receiver's hiss
        np.exp(2j * np.pi * np.outer(n, rng.uniform(-0.3, 0.3, rng.integers(1, 5)))).sum(
            1
        ),
        sum(np.exp(2j * np.pi * k * np.cumsum(pitch)) / k for k in range(1, 16)),
    ][seed % len(NOTHINGS)]
    if rng.integers(2):
        x = x * (np.sort(rng.integers(count, size=30)).searchsorted(n) % 2)
    x = x + noise(count, seed + 1) * 10 ** rng.uniform(-3, -0.5)
    return x.real if rng.integers(2) else x


def locked_share(x, sps, detector="feedforward"):
    return fracdelay.recover_symbols(x, sps, detector).locked.mean()


def errors(times, truth):
    """In symbols, of each time that lies inside the packet."""
    places = (times - truth[0]) / (truth[1] - truth[0])
    places = places[(places > MARGIN - 0.5) & (places < len(truth) - MARGIN - 0.5)]
    return places - np.round(places)


def is_whole(times, truth):
    """Whether each symbol is sampled once, within 0.15 of a symbol."""
    found = errors(times, truth)
    return len(found) == len(truth) - 2 * MARGIN and abs(found).max() < 0.15
