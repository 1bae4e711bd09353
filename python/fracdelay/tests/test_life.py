# SPDX-License-Identifier: GPL-3.0-or-later
"""Every block through random lives, beside a plain model of docs/restarting.md."""

import itertools
import os

import life_model as models
import numpy as np
import pmt
import pytest
from flowgraphs import wait_until
from gnuradio import blocks, fracdelay
from life_rig import Rig

LINEAR = fracdelay.interpolator.lagrange(1)
SEEDS = range(int(os.environ.get("FRACDELAY_LIVES", 8)))


class Life:
    """Draws events, and has each happen to a block and to its model."""

    port = None  # for commands
    takes_bursts = True
    obeys_tags = False
    may_fork = False  # it makes an output for each input
    wild = []  # commands that must change nothing
    tolerance = 2e-5

    def __init__(self, seed):
        self.rng, self.serials = np.random.default_rng(seed), itertools.count()
        self.key = [None, "", "len"][seed % 3] if self.takes_bursts else None
        tails = self.key is not None and bool(self.rng.integers(3))
        marks = self.key is not None and fracdelay.bursts(self.key, tails=tails)
        self.marks = marks or None
        self.options = {"is_burst": bool(marks), "tails": tails}
        self.block, self.model = self.build()
        forks = self.may_fork and not self.options["tails"] and seed % 2 == 0
        self.rig, self.burst_left = Rig(self.block, forks), 0

    def size(self):
        return int(self.rng.integers(1, self.rng.choice([3, 40, 1200])))

    def signal(self, count):
        return self.rng.uniform(-0.5, 0.5, (count, 2)) @ [1, 1j]

    def feed(self):
        x, tags = self.signal(self.size()), []
        for at in range(len(x)):
            stream = self.model.input()
            if self.marks and not self.burst_left:
                self.burst_left = self.size()
                tags.append(
                    (at, "len", self.burst_left) if self.key else (at, "tx_sob", True)
                )
            item, is_edge = len(stream.x), self.burst_left == 1 or not len(stream.x)
            if self.rng.random() < (0.5 if is_edge else 0.02):
                tags.append((at, "serial", next(self.serials)))
                stream.tags.append((item, tags[-1][2]))
            if self.obeys_tags and self.rng.random() < (0.2 if is_edge else 0.003):
                tags.append((at, "steer", self.command()))
                stream.commands.append((item, tags[-1][2]))
            stream.x = np.append(stream.x, x[at])
            self.burst_left -= bool(self.marks)
            if self.marks and not self.burst_left:
                stream.ended = True
                tags += [] if self.key else [(at, "tx_eob", True)]
        self.rig.feed(x, tags)

    def set(self):
        self.model.submit(self.call_setter())

    def send(self):
        command, later = self.command(), self.rng.choice([0, self.size()])
        offset = int(self.block.nitems_written(0) + later)
        self.rig.send(self.port, {**command, "offset": offset})
        self.model.submit(command, self.model.now + later)

    def send_wild(self):
        self.rig.send(self.port, self.rng.choice(self.wild))

    def end_input(self):
        self.rig.end_input()
        self.model.end_input()
        self.burst_left = 0

    def restart(self):
        self.rig.stop()
        self.model.restart()
        self.burst_left = 0
        self.maybe(self.set)
        self.rig.replace_source()
        self.cut_calls()
        self.rig.start()

    def cut_calls(self):
        self.block.set_max_noutput_items(int(self.rng.choice([1, 7, 100, 10000])))

    def maybe(self, event):
        if self.rng.integers(2):
            event()
            self.check()

    def unlock(self):
        self.rig.reconfigure(self.cut_calls)

    def swap_source(self):
        self.rig.reconfigure(self.rig.replace_source)

    def end_and_go_on(self):
        self.end_input()
        self.check()
        self.maybe(self.set)
        self.rng.choice([self.swap_source, self.restart])()

    def check(self):
        self.model.run_to(self.rig.outputs)
        assert self.rig.outputs == self.model.now
        self.check_getters()

    def live(self):
        events = [self.feed] * 5 + [self.set] + [self.send] * (2 if self.port else 0)
        events += [self.send_wild] * bool(self.wild)
        events += [self.unlock, self.swap_source, self.restart, self.end_and_go_on]
        self.cut_calls()
        self.rig.start()
        try:
            for event in [*self.rng.choice(events, 30), self.end_input]:
                print(event.__name__, "at output", self.rig.outputs)
                event()
                self.check()
        finally:
            self.rig.stop()
        self.compare()

    def compare(self):
        made = [stream for stream in self.model.streams if stream.times]
        y = np.concatenate([self.model.samples(stream) for stream in made])
        for port, sink in enumerate(self.rig.sinks):
            assert abs(sink.y - y * (port + 1)).max() < self.tolerance * (port + 1)
            serials = [(at, value) for at, key, value in sink.tags if key == "serial"]
            assert serials == list(self.model.tags())
            if self.key:
                assert [(at, value) for at, key, value in sink.tags if key == "len"] == [
                    (stream.first_output, len(stream.times)) for stream in made
                ]


class Farrow(Life):
    port, obeys_tags, may_fork, least = "delay", True, True, -1
    wild = [{"delay": 9, "ramp": -1}, {"delay": 9, "rate": 1e9}, {"delay": np.nan}]

    def delay(self):
        """Now and then past the range that a block starts with."""
        far = self.rng.choice([60, 1000, 5000], p=[0.8, 0.17, 0.03])
        return self.rng.uniform(self.least * far, far)

    def build(self):
        delay, nchannels = self.delay(), int(self.rng.integers(1, 4))
        low, high = (self.rng.choice([None, None, delay + each]) for each in (-30, 30))
        self.wild = (
            self.wild + [{"delay": -1e9}] * (not low) + [{"delay": 1e9}] * (not high)
        )
        block = fracdelay.farrow_delay_cc(
            delay, LINEAR, low, high, False, "steer", self.marks, nchannels
        )
        limits = low or -np.inf, high or np.inf
        return block, models.Delays([delay], limits=limits, **self.options)

    def ramp(self):
        return int(self.rng.choice([0, self.size()]))

    def command(self):
        rate = self.rng.choice([0, 0, 0.05, 0.3]) * self.rng.uniform(-1, 1)
        return {"delay": self.delay(), "ramp": self.ramp(), "rate": rate}

    def call_setter(self):
        command = {"delay": self.delay(), "ramp": self.ramp()}
        self.block.set_delay(**command)
        return command

    def check_getters(self):
        assert self.block.delay() == pytest.approx(self.model.delays[0].value, abs=1e-9)
        if not self.marks and self.model.waiting:
            stream = self.model.waiting[0]
            assert len(stream.x) - len(stream.times) <= self.block.lookahead()


class Sinc(Farrow):
    wild = [{"delay": 9, "ramp": 5}, {"rate": 0.1}, {"delay": np.inf}]

    def delay(self):
        return float(round(super().delay()))  # where any sinc is a copy

    def build(self):
        delay = self.delay()
        self.options["tails"] = False
        self.marks = self.marks and fracdelay.bursts(self.key)
        block = fracdelay.sinc_delay_cc(
            delay, tag_key="steer", bursts=self.marks, nchannels=2
        )
        return block, models.Delays([delay], **self.options)

    def command(self):
        return {"delay": self.delay()}

    def call_setter(self):
        command = self.command()
        self.block.set_delay(**command)
        return command


class Hardware(Farrow):
    takes_bursts, least = False, 0

    def build(self):
        delay, core = self.delay(), fracdelay.hardware_core(LINEAR, data_bits=24)
        block = fracdelay.hardware_delay_cc(core, delay, tag_key="steer")
        return block, models.Delays([delay], limits=(0, np.inf))


class Multitap(Farrow):
    port, obeys_tags = "paths", False
    wild = [{"delays": [1, 2, 1e9], "gains": [1, 1, 1]}, {"gains": [1, 1, 1], "ramp": -1}]

    def command(self):
        delays, gains = [self.delay() for _ in range(3)], self.signal(3).tolist()
        choices = [
            {"delays": delays},
            {"gains": gains},
            {"delays": delays, "gains": gains},
        ]
        return {**self.rng.choice(choices), "ramp": self.ramp()}

    def build(self):
        delays, gains = [self.delay() for _ in range(3)], self.signal(3).tolist()
        block = fracdelay.multitap_delay_cc(
            delays, gains, False, LINEAR, bursts=self.marks
        )
        return block, models.Delays(delays, gains, **self.options)

    def call_setter(self):
        command = self.command()
        for name in {"delays", "gains"} & set(command):
            getattr(self.block, "set_" + name)(command[name], command["ramp"])
        return command

    def check_getters(self):
        assert self.block.delays() == pytest.approx([p.value for p in self.model.delays])
        assert self.block.gains() == pytest.approx([g.value for g in self.model.gains])


class Beamformer(Multitap):
    """The rig scales input k by k + 1, and the tags of all inputs are alike."""

    may_fork = False

    def build(self):
        delays, gains = [self.delay() for _ in range(3)], self.signal(3).tolist()
        block = fracdelay.beamformer_cc(
            delays, gains, False, LINEAR, bursts=self.marks, carrier=models.Beam.CARRIER
        )
        return block, models.Beam(delays, gains, **self.options)


class Fading(Life):
    port, tolerance = "doppler", 1e-4
    wild = [{"doppler": -1}, {"doppler": 2e5}]

    def command(self):
        return {"doppler": int(self.rng.choice([0, 1, 7, 1000]))}

    def build(self):
        paths = fracdelay.multipath(self.rng.uniform(0, 60e-6, 3), [0, -3, -6])
        doppler = self.command()["doppler"]
        block = fracdelay.fading_channel_cc(
            1e6, paths, doppler, interpolator=LINEAR, bursts=self.marks
        )
        steady = fracdelay.fading_channel_cc(1e6, paths, doppler=1)
        return block, models.Fading(block.delays(), doppler, steady.gains, **self.options)

    def call_setter(self):
        command = self.command()
        self.block.set_doppler(command["doppler"])
        return command

    def check_getters(self):
        assert self.block.doppler() == pytest.approx(self.model.doppler)


class Resampler(Life):
    port = "rate"

    def rate(self):
        return np.exp(self.rng.uniform(-1.2, 1.2))

    def command(self):
        rate = self.rng.choice([1, 1e9, -1], p=[0.8, 0.1, 0.1]) * self.rate()
        return {str(self.rng.choice(["in_rate", "out_rate"])): rate}

    def build(self):
        rates, nchannels = (self.rate(), self.rate()), int(self.rng.integers(1, 3))
        block = fracdelay.farrow_resampler_cc(
            *rates, interpolator=LINEAR, bursts=self.marks, nchannels=nchannels
        )
        return block, models.Resampler(*rates, **self.options)

    def call_setter(self):
        ((name, value),) = self.command().items()
        getattr(self.block, "set_" + name)(value)
        return {name: value}

    def check_getters(self):
        assert [self.block.in_rate(), self.block.out_rate()] == [
            *self.model.rates.values()
        ]


class Profile(Life):
    takes_bursts, may_fork = False, True

    def build(self):
        times, delays = np.arange(0, 20000, 500), self.rng.uniform(-60, 60, 40)
        block = fracdelay.profile_delay_cc(1, times, delays, interpolator=LINEAR)
        return block, models.Profile(lambda n: np.interp(n, times, delays))

    def set(self):
        pass

    def check_getters(self):
        delay = self.model.delay_at(self.model.now - self.model.started_at)
        if self.rig.is_running:
            assert self.block.delay() == pytest.approx(delay, abs=1e-6)


class Aligner(Life):
    """Its channels differ only in gain, which it is told to leave."""

    port, takes_bursts, tolerance, frozen = "freeze", False, 5e-3, False

    def build(self):
        model = models.Delays([0])
        model.obey = lambda command: setattr(self, "frozen", command["freeze"])
        return fracdelay.aligner_cc(2, 16, 256), model

    def command(self):
        return {"freeze": bool(self.rng.integers(2))}

    def call_setter(self):
        command = self.command()
        self.block.set_frozen(command["freeze"])
        return command

    def check_getters(self):
        assert self.block.frozen() == self.frozen


class Estimator(Life):
    """Each stream gives an estimate for each whole window."""

    takes_bursts = False

    def build(self):
        return fracdelay.delay_estimator_cc(2, 16, 256), models.Model()

    def set(self):
        pass

    def live(self):
        self.store = blocks.message_debug()
        self.rig.top.msg_connect(self.block, "estimate", self.store, "store")
        super().live()

    def check(self):
        pass

    def end_input(self):
        super().end_input()
        self.compare()

    def restart(self):
        self.compare()
        super().restart()

    def compare(self):
        count = sum(len(stream.x) // 256 for stream in self.model.streams)
        # A listener that hears of the end only after unlock() leaves its queue unread.
        queue, port = self.store.to_basic_block(), pmt.intern("store")
        wait_until(lambda: self.store.num_messages() + queue.nmsgs(port) == count)
        for i in range(self.store.num_messages()):
            assert abs(pmt.to_python(self.store.get_message(i))["delay"]) < 1e-3


class SymbolSync(Life):
    """Each stream gives what the array function makes of it alone."""

    def build(self):
        self.kind = str(self.rng.choice(["feedforward", "gardner"]))
        self.sps, self.sps_of = 4.0, {}
        self.marks = self.marks and fracdelay.bursts(self.key)
        block = fracdelay.symbol_sync_cc(self.sps, self.kind, 0.05, bursts=self.marks)
        return block, models.Model()

    def set(self):
        if all(stream.ended for stream in self.model.waiting):
            self.sps = self.rng.uniform(2, 8)
            self.block.set_sps(self.sps)

    def check(self):
        for stream in self.model.streams:
            if id(stream) not in self.sps_of:
                self.sps_of[id(stream)] = self.sps

    def restart(self):
        if self.model.waiting and not self.model.waiting[-1].ended:
            self.model.waiting[-1].cut_at = self.rig.outputs
        super().restart()

    def compare(self):
        y = []
        for stream in self.model.streams:
            sps = self.sps_of[id(stream)]
            y.extend(fracdelay.recover_symbols(stream.x, sps, self.kind, 0.05)[0])
            del y[getattr(stream, "cut_at", len(y)) :]
        assert self.rig.outputs == len(y)
        assert abs(np.subtract(self.rig.sinks[0].y, y)).max() < 1e-4


LIVES = [Farrow, Sinc, Hardware, Multitap, Beamformer, Fading, Resampler, Profile]
LIVES += [Aligner, Estimator, SymbolSync]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", LIVES, ids=lambda kind: kind.__name__)
def test_a_random_life(kind, seed):
    kind(seed).live()
