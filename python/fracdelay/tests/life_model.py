# SPDX-License-Identifier: GPL-3.0-or-later
"""docs/restarting.md and docs/bursts.md as plain loops, one output at a time.

Every filter here is linear interpolation, which reads the two samples around its time.
"""

import math
from dataclasses import dataclass, field

import numpy as np


@dataclass
class Stream:
    """What has been fed of one stream or burst, and when its outputs read."""

    x: np.ndarray
    ended: bool = False
    tags: list = field(default_factory=list)  # (item, serial number)
    commands: list = field(default_factory=list)  # (item, command), not yet queued
    first_output: int = 0
    lead_in: int = None
    times: list = field(default_factory=list)  # of each output, for each path
    gains: list = field(default_factory=list)
    steps: list = field(default_factory=list)
    done: bool = False

    def read(self, times):
        padded = np.r_[0, self.x, 0]
        return np.interp(times, np.arange(-1, len(self.x) + 1), padded)


class Glide:
    """A value that jumps, glides to a goal, and drifts on at a rate."""

    def __init__(self, value):
        self.value, self.goal, self.left, self.rate = value, value, 0, 0

    def steer(self, goal, ramp, rate=0):
        self.goal, self.left, self.rate = goal, ramp, rate
        if not ramp:
            self.value = goal

    def advance(self, low=-math.inf, high=math.inf):
        if self.left:
            self.value += (self.goal - self.value) / self.left
            self.left -= 1
        elif self.rate:
            self.value = min(max(self.value + self.rate, low), high)


class Model:
    """Streams, and commands that wait for their output."""

    changes_rate = False
    tagged_time = staticmethod(max)  # of the paths

    def __init__(self, is_burst=False, tails=False):
        self.is_burst, self.tails = is_burst, tails
        self.streams, self.waiting, self.pending, self.now = [], [], [], 0

    def input(self):
        """The stream that new samples belong to."""
        if not self.waiting or self.waiting[-1].ended:
            self.waiting.append(Stream(np.zeros(0, complex)))
            self.streams.append(self.waiting[-1])
        return self.waiting[-1]

    def end_input(self):
        for stream in self.waiting:
            stream.ended = True

    def restart(self):
        self.waiting, self.pending = [], []

    def submit(self, command, output=0):
        self.pending.append((max(output, self.now), command))
        self.obey_due()

    def obey_due(self):
        for output, command in self.pending:
            if output == self.now:
                self.obey(command)
        self.pending = [each for each in self.pending if each[0] > self.now]

    def run_to(self, outputs):
        """Makes all outputs of streams that have ended, and others up to this count."""
        while self.waiting:
            stream = self.waiting[0]
            if not stream.times:
                stream.first_output = self.now
            while stream.commands:
                item, command = stream.commands.pop(0)
                self.submit(
                    command, stream.first_output + (item and item + self.lead_in(stream))
                )
            if stream.done or (not self.is_burst and self.is_over(stream)):
                stream.done = True
                self.waiting.pop(0)
            elif stream.ended or self.now < outputs:
                self.make(stream)
                self.now += 1
                stream.done = self.is_over(stream)
                self.obey_due()
            else:
                return

    def samples(self, stream):
        return (stream.read(np.array(stream.times)) * stream.gains).sum(1)

    def tags(self):
        """Each goes on the first output that comes within half a step of its sample."""
        for stream in self.streams:
            reached = [
                self.tagged_time(times) + step / 2
                for times, step in zip(stream.times, stream.steps)
            ]
            for item, serial in stream.tags if stream.times else []:
                found = np.flatnonzero(np.greater_equal(reached, item))
                is_last = self.is_burst and stream.ended and item == len(stream.x) - 1
                if self.is_burst and item == 0:
                    yield stream.first_output, serial
                elif len(found) and not is_last:
                    yield stream.first_output + found[0], serial
                elif stream.done and (self.is_burst or self.changes_rate):
                    yield stream.first_output + len(reached) - 1, serial


class Delays(Model):
    def __init__(self, delays, gains=(1,), limits=(-math.inf, math.inf), **options):
        super().__init__(**options)
        self.delays, self.gains = [*map(Glide, delays)], [*map(Glide, gains)]
        self.low, self.high = limits

    def obey(self, command):
        ramp = command.get("ramp", 0)
        goals = command.get("delays", [command["delay"]] if "delay" in command else [])
        for path, goal in zip(self.delays, goals):
            path.steer(min(max(goal, self.low), self.high), ramp, command.get("rate", 0))
        for gain, goal in zip(self.gains, command.get("gains", [])):
            gain.steer(goal, ramp)

    def lead_in(self, stream):
        if stream.lead_in is None:
            earliest = math.floor(min(path.value for path in self.delays))
            stream.lead_in = max(-earliest, 0) if self.tails else 0
        return stream.lead_in

    def item(self, stream):
        return len(stream.times) - (stream.lead_in or 0)

    def make(self, stream):
        self.lead_in(stream)
        stream.times.append([self.item(stream) - path.value for path in self.delays])
        stream.gains.append([gain.value for gain in self.gains])
        stream.steps.append(1)
        for each in self.delays + self.gains:
            each.advance(self.low, self.high)

    def is_over(self, stream):
        latest = max(path.value for path in self.delays) if self.tails else 0
        item, length = self.item(stream), len(stream.x)
        has_left = item - latest > length or not self.tails
        return stream.ended and item >= length and has_left


class Beam(Delays):
    """Path k reads the signal times k + 1, and the first path has the tags."""

    CARRIER = 3.7

    def tagged_time(self, times):
        return times[0]

    def make(self, stream):
        turns = np.exp([-2j * np.pi * self.CARRIER * path.value for path in self.delays])
        super().make(stream)
        stream.gains[-1] = turns * stream.gains[-1] * np.arange(1, len(turns) + 1)


class Fading(Delays):
    """The gains are a function of the Doppler's integral over a run's outputs."""

    def __init__(self, delays, doppler, gains_at, **options):
        super().__init__(delays, [1] * len(delays), **options)
        self.doppler, self.cycles, self.gains_at = doppler, 0, gains_at

    def obey(self, command):
        self.doppler = command["doppler"]

    def restart(self):
        super().restart()
        self.cycles = 0

    def make(self, stream):
        super().make(stream)
        stream.gains[-1] = self.cycles
        self.cycles += self.doppler

    def samples(self, stream):
        return (stream.read(np.array(stream.times)) * self.gains_at(stream.gains)).sum(1)


class Profile(Delays):
    """The delay is a function of the count of a run's outputs."""

    def __init__(self, delay_at):
        super().__init__([0])
        self.delay_at, self.started_at = delay_at, 0

    def restart(self):
        super().restart()
        self.started_at = self.now

    def make(self, stream):
        self.delays[0].value = self.delay_at(self.now - self.started_at)
        super().make(stream)


class Resampler(Model):
    changes_rate = True

    def __init__(self, in_rate, out_rate, **options):
        super().__init__(**options)
        self.rates = self.asked = {"in_rate": in_rate, "out_rate": out_rate}

    def obey(self, command):
        self.asked = {**self.asked, **command}
        for rates in self.asked, {**self.rates, **command}:
            if 0 < max(rates.values()) <= 1024 * min(rates.values()):
                self.rates = self.asked = rates
                break

    def next_time(self, stream):
        if stream.times:
            return stream.times[-1][0] + stream.steps[-1]
        step = self.rates["in_rate"] / self.rates["out_rate"]
        return -step * math.floor(1 / step) if self.tails else 0

    def make(self, stream):
        stream.times.append([self.next_time(stream)])
        stream.gains.append([1])
        stream.steps.append(self.rates["in_rate"] / self.rates["out_rate"])

    def is_over(self, stream):
        return stream.ended and self.next_time(stream) >= len(stream.x) + self.tails
