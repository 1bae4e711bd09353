# SPDX-License-Identifier: GPL-3.0-or-later
"""The clock bridge in real time: between paced blocks, and into real Audio Sinks."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import fracdelay, gr
from numpy.typing import NDArray

from flowgraph_jobs import resident_megabytes

Ports = Sequence[NDArray[Any]]
SECONDS = 60
SETTLED = 30


def sleep_until(moment: float) -> None:
    time.sleep(max(moment - time.monotonic(), 0))


class Radio(gr.sync_block):
    """Delivers 55 ms at a time."""

    def __init__(self, rate: float, ppm: float, dtype: type = np.float32) -> None:
        super().__init__("radio", None, [dtype])
        self.rate, self.burst = rate * (1 + ppm * 1e-6), round(0.055 * rate)
        self.began, self.count = 0.0, 0
        self.set_min_output_buffer(0, 2 * self.burst)

    def work(self, _: Ports, outputs: Ports) -> int:
        self.began = self.began or time.monotonic()
        end = (self.count // self.burst + 1) * self.burst
        sleep_until(self.began + end / self.rate)
        count = min(len(outputs[0]), end - self.count)
        outputs[0][:count] = 0.1
        self.count += count
        return count


class Card(gr.sync_block):
    """Plays periods of 10 ms from a buffer of eight."""

    def __init__(self, rate: float, dtype: type = np.float32) -> None:
        super().__init__("card", [dtype], None)
        self.period, self.played_until, self.underruns = round(rate / 100), 0.0, 0
        self.set_output_multiple(self.period)

    def work(self, inputs: Ports, _: Ports) -> int:
        for _period in range(len(inputs[0]) // self.period):
            sleep_until(self.played_until - 0.07)
            if time.monotonic() > self.played_until:
                self.underruns += self.played_until > 0
                self.played_until = time.monotonic()
            self.played_until += 0.01
        return len(inputs[0])


def cpu_seconds(thread_name: str) -> float:
    for task in Path("/proc/self/task").iterdir():
        if (task / "comm").read_text().startswith(thread_name):
            return int((task / "schedstat").read_text().split()[0]) / 1e9
    return np.nan


def watch(top: gr.top_block, bridge: Any) -> tuple[float, str]:
    """Runs the flowgraph, and returns the bridge's mean ppm and its other figures."""
    top.start()
    time.sleep(SETTLED)
    memory, cpu, log = resident_megabytes(), cpu_seconds("clock_bridge"), []
    for _ in range(4 * (SECONDS - SETTLED)):
        time.sleep(0.25)
        log.append((bridge.ppm(), bridge.latency()))
    share = (cpu_seconds("clock_bridge") - cpu) / (SECONDS - SETTLED)
    growth, is_locked = resident_megabytes() - memory, bridge.locked()
    top.stop()
    top.wait()
    ppm, latency = np.transpose(log)
    assert is_locked and bridge.slips() == 0 and growth < 5, (bridge.slips(), growth)
    return ppm.mean(), (
        f"{ppm.mean():.1f} ppm, swaying by {ppm.std():.1f}; latency"
        f" {1e3 * latency.min():.1f} to {1e3 * latency.max():.1f} ms; {share:.1%} of a"
        f" core; memory {growth:+.1f} MB"
    )


def paced_runs() -> str:
    lines = []
    for rate, ppm, dtype in ((48e3, -2000, np.float32), (2.4e6, 5000, np.complex64)):
        is_real = dtype is np.float32
        kind = fracdelay.clock_bridge_ff if is_real else fracdelay.clock_bridge_cc
        radio, bridge, card = Radio(rate, ppm, dtype), kind(rate, rate), Card(rate, dtype)
        top = gr.top_block()
        top.connect(radio, bridge, card)
        measured, figures = watch(top, bridge)
        assert card.underruns == 0 and abs(measured - ppm) < 15, (card.underruns, figures)
        lines.append(f"\n  {rate:.0f} S/s at {ppm} ppm: no underrun; {figures}")
    return "".join(lines)


def play(device: str, has_bridge: bool) -> None:
    from gnuradio import audio

    top, radio, sink = gr.top_block(), Radio(48000, -5000), audio.sink(48000, device)
    if has_bridge:
        top.connect(radio, bridge := fracdelay.clock_bridge_ff(48000, 48000), sink)
        figures = watch(top, bridge)[1]
        print(figures, flush=True)
    else:
        top.connect(radio, sink)
        top.start()
        time.sleep(SECONDS)
    os._exit(0)  # a sink that plays on would count the shutdown as underruns


@contextmanager
def sound_server(module: str) -> Iterator[dict[str, str]]:
    """A server of our own, with a clock and no device. Gives its clients' environment."""
    with tempfile.TemporaryDirectory() as home:
        socket, name = Path(home, "socket"), Path(home).name
        environment = {
            **os.environ,
            "HOME": home,
            "XDG_RUNTIME_DIR": home,
            "PULSE_SERVER": f"unix:{socket}",
            "JACK_DEFAULT_SERVER": name,
            "JACK_NO_START_SERVER": "1",
            "GR_CONF_AUDIO_AUDIO_MODULE": module,
        }
        pulseaudio = [
            *"pulseaudio -n --exit-idle-time=-1 --use-pid-file=no --log-level=0".split(),
            *("-L", "module-null-sink rate=48000 norewinds=1"),
            *("-L", f"module-native-protocol-unix socket={socket} auth-anonymous=1"),
        ]
        jack = f"jackd --no-realtime -n {name} -d dummy -r 48000 -p 1024".split()
        with subprocess.Popen(
            jack if module == "jack" else pulseaudio,
            env=environment,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        ) as server:
            try:
                time.sleep(2)
                yield environment
            finally:
                server.terminate()


def audio_sink_runs(server: str, module: str, device: str, underrun: str) -> str:
    if not shutil.which(server):
        return f"\n  {server}: skipped, as it is not installed"
    with sound_server(module) as environment:
        without, bridged = (
            subprocess.run(
                [sys.executable, __file__, device, how],
                env=environment,
                capture_output=True,
                text=True,
            )
            for how in ("plain", "bridged")
        )
    assert without.returncode == 0 and bridged.returncode == 0, bridged.stderr
    before, now = (run.stderr.count(underrun) for run in (without, bridged))
    # JACK plays from the start, and so runs dry until the radio's first 55 ms are in.
    assert now <= 10 * (module == "jack"), bridged.stderr
    return (
        f"\n  {server}: {before} underruns in {SECONDS} s at -5000 ppm without the"
        f" bridge, and {now} with it; {bridged.stdout.strip()}"
    )


def sound_card_runs() -> str:
    through_alsa = audio_sink_runs("pulseaudio", "alsa", "pulse", "aU")
    return through_alsa + audio_sink_runs("jackd", "jack", "", "jU")


if __name__ == "__main__":
    play(sys.argv[1], sys.argv[2] == "bridged")
