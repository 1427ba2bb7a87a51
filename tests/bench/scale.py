"""A volume of 20 TB beside one of 200 TB, made up by synthesize.c, on modelled spinning disks."""
import os
import random
import statistics
import time
from pathlib import Path

from conditions import show
from disks import DEFAULT, OnSpindles, Spindles
from systems import wait_for
from workloads import MIB, Stopwatch, forget_caches, run, seq_write

MEMORY = "memory=384M"
FILES_PER_STRIPE = 20
FILES_PER_FOLDER = 1000


def seconds(work) -> float:
    with Stopwatch() as watch:
        work()
    return watch.seconds


def synthesize(volume: OnSpindles, stripes: int) -> None:
    run("synthesize", stripes, FILES_PER_STRIPE, *volume.members, *volume.metadata)


def draw_file(volume: OnSpindles, stripes: int, dice: random.Random) -> Path:
    folder, file = divmod(dice.randrange(stripes * FILES_PER_STRIPE), FILES_PER_FOLDER)
    return volume.root / f"folder{folder:05}/file{file:03}"


def touch_files(volume: OnSpindles, stripes: int, dice: random.Random) -> None:
    """So that the logs are in use, for pages all over the database."""
    for _ in range(200):
        os.utime(draw_file(volume, stripes, dice))
    run("sync", volume.root)


def write_and_sync(path: Path) -> None:
    with open(path, "ab", buffering=0) as file:
        for _ in range(8):
            file.write(os.urandom(4 * MIB))
            os.fsync(file.fileno())


def is_whole_but_for_a_member(volume: OnSpindles) -> bool:
    status = volume.status()
    return status["state"] == "degraded" and status["settled"]


def time_the_swap(volume: OnSpindles) -> float:
    """Of a disk with a mirror, until its first shard is being written."""
    index = next(n for n, member in enumerate(volume.status()["members"]) if member["mirror"])
    volume.members.append(volume.members.pop(index))
    forget_caches()
    start = time.monotonic()
    run("umount", "--lazy", volume.members[-1])
    volume.swap()
    run("clrgc", "replace", volume.root, volume.members[-1])
    wait_for(lambda: any(volume.members[-1].glob("shards-*/*/*")), "the rebuild")
    return time.monotonic() - start


def measure(volume: OnSpindles, stripes: int, rounds: int) -> dict[str, float]:
    samples: dict[str, list[float]] = {}
    dice, peaks = random.Random(1), []

    def note(name: str, value: float) -> None:
        samples.setdefault(name, []).append(value)

    def mount_cold(name: str) -> None:
        forget_caches()
        note(name, volume.mount(MEMORY))

    seq_write(volume.root, 32)
    volume.unmount()
    synthesize(volume, stripes)
    mount_cold("first mount, with nothing counted")
    volume.settle()
    status = volume.status()
    print(f"# {(status['total_bytes'] - status['available_bytes']) / 1e12:.0f} TB, "
          f"{stripes * FILES_PER_STRIPE:,} files, {status['metadata_bytes'] / MIB:,.0f} MiB of metadata")
    for _ in range(rounds):
        peaks.append(volume.peak_memory())
        volume.unmount()
        mount_cold("cold mount, clean")
        note("status", seconds(volume.status))
        note("1,000 statfs", seconds(lambda: [os.statvfs(volume.root) for _ in range(1000)]))
        volume.settle()
    for _ in range(rounds):
        touch_files(volume, stripes, dice)
        peaks.append(volume.peak_memory())
        volume.kill()
        mount_cold("cold mount, after a crash")
    volume.settle()
    run("umount", "--lazy", volume.members[-1])
    wait_for(lambda: is_whole_but_for_a_member(volume), "the loss", pause=0.2)
    for _ in range(rounds):
        note("degraded write", seconds(lambda: write_and_sync(volume.root / "degraded")))
    volume.attach(volume.disks.devices[-2], volume.members[-1])
    volume.settle()
    note("start of a rebuild", time_the_swap(volume))
    note("peak memory", max(*peaks, volume.peak_memory()))
    volume.kill()
    for name, values in samples.items():
        if len(values) > 1:
            print(f"# {name}: {' '.join(f'{value:.3f}' for value in values)} s")
    return {name: statistics.median(values) for name, values in samples.items()}


def compare(folder: Path, settings) -> None:
    bases: dict[str, float] = {}
    for stripes in (settings.stripes // 10, settings.stripes):
        with Spindles(folder, DEFAULT[0] + 1, 0) as disks, \
                OnSpindles(folder / "clrgc", disks, "msr", DEFAULT, "ext4", MEMORY) as volume:
            figures = measure(volume, stripes, settings.rounds)
        for name, value in figures.items():
            unit, factor = ("MiB", 1) if name == "peak memory" else ("ms", 1000)
            show(name, value * factor, unit, bases.get(name))
            bases.setdefault(name, value * factor)
