"""Modelled spinning disks alone, and with r+1 metadata members on the plain disk."""
import os
import random
import statistics
from pathlib import Path

from conditions import show
from disks import DEFAULT, OnSpindles, Spindles
from scale import draw_file, synthesize
from workloads import run, seq_write, sync_write

TREE = "/usr/include"
STRIPES = 50_000  # with a million files
LOOKUPS = 500


def from_cold(volume: OnSpindles, rounds: int, work, count: int) -> tuple[float, float]:
    """After a new mount, so that the daemon has nothing cached either. Also the disks' busy ms."""
    rates, busy = [], 0.0
    for _ in range(rounds):
        volume.settle()
        volume.unmount()
        volume.mount()
        volume.settle()
        volume.disks.await_rest()
        with volume.disks.measure() as watch:
            work()
        rates.append(count / watch.seconds)
        busy += sum(watch.busy)
    return statistics.median(rates), 1000 * busy / rounds


def measure(volume: OnSpindles, rounds: int) -> dict[tuple[str, str], float]:
    seq_write(volume.root, 256)
    syncs = statistics.median(sync_write(volume.root, 256) for _ in range(rounds))
    run("cp", "-a", TREE, volume.root)
    names = sum(len(folders) + len(files) for _, folders, files in os.walk(TREE))
    walk = from_cold(volume, rounds, lambda: run("find", volume.root / "include", "-ls"), names)
    volume.unmount()
    synthesize(volume, STRIPES)
    volume.mount()
    dice = random.Random(1)
    lookups = from_cold(volume, rounds,
                        lambda: [draw_file(volume, STRIPES, dice).stat() for _ in range(LOOKUPS)],
                        LOOKUPS)
    return {("sync-write", "op/s"): syncs,
            ("cold walk", "file/s"): walk[0], ("disks busy in the walk", "ms"): walk[1],
            ("cold lookups", "file/s"): lookups[0], ("disks busy in the lookups", "ms"): lookups[1]}


def compare(folder: Path, settings) -> None:
    n, k, _ = DEFAULT
    bases: dict[str, float] = {}
    for count in (0, n - k + 1):
        with Spindles(folder, n + 1, 2048) as disks:
            volume = OnSpindles(folder / "clrgc", disks, "msr", DEFAULT, "ext4", "defaults")
            volume.metadata = [volume.folder / f"ssd{number}" for number in range(count)]
            for member in volume.metadata:
                member.mkdir(parents=True)
            with volume:
                figures = measure(volume, settings.rounds)
        for (name, unit), value in figures.items():
            show(f"{name}, {count} metadata members", value, unit, bases.get(name))
            bases.setdefault(name, value)
