"""A mount that compresses beside a plain one, on the bare disk and on modelled spinning ones."""
import contextlib
import os
import statistics
import subprocess
from pathlib import Path

from conditions import show
from disks import DEFAULT, OnSpindles, Spindles
from systems import Clrgc
from workloads import MIB, TREE, Stopwatch, rand_read, run, seq_read

OPTIONS = ("defaults", "compress=zstd")


def write(root: Path, content: bytes, mebibytes: int) -> float:
    """The content over and over, which no frame is long enough to notice."""
    pieces = [memoryview(content)[at:at + MIB] for at in range(0, len(content) - MIB + 1, MIB)]
    with Stopwatch() as watch, open(root / "large", "wb", buffering=0) as file:
        for number in range(mebibytes):
            file.write(pieces[number % len(pieces)])
        os.fsync(file.fileno())
    return mebibytes / watch.seconds


def one_round(volume: Clrgc, content: bytes, mebibytes: int) -> dict[tuple[str, str], float]:
    figures = {("write", "MiB/s"): write(volume.root, content, mebibytes)}
    run("clrgc", "sync", volume.root)
    figures["shards", "MiB"] = sum(member["shard_bytes"] for member in volume.status()["members"]) / MIB
    figures["read", "MiB/s"] = seq_read(volume.root, mebibytes)
    figures["rand-read", "op/s"] = rand_read(volume.root, mebibytes)
    volume.empty()
    return figures


def nearly_random() -> bytes:
    """Looks as if it might shrink, and does not by an eighth."""
    return os.urandom(64 * MIB).translate(bytes(16) + bytes(range(16, 256)))


def side_by_side(volumes: list[Clrgc], place: str, settings) -> None:
    headers = subprocess.run(["tar", "-C", TREE.parent, "-cf-", TREE.name], check=True,
                             capture_output=True).stdout
    for kind, content in (("random bytes", os.urandom(64 * MIB)), ("nearly random", nearly_random()),
                          ("headers", headers)):
        rounds = [[one_round(volume, content, settings.size) for volume in volumes]
                  for _ in range(settings.rounds + 1)][1:]
        for what, unit in rounds[0][0]:
            base = None
            for index, options in enumerate(OPTIONS):
                median = statistics.median(figures[index][what, unit] for figures in rounds)
                show(f"{place}, {kind}, {what}, {options}", median, unit, base)
                base = base or median


def compare(folder: Path, settings) -> None:
    with contextlib.ExitStack() as stack:
        side_by_side([stack.enter_context(Clrgc(folder / options, layout=DEFAULT, options=options))
                      for options in OPTIONS], "one disk", settings)
    with contextlib.ExitStack() as stack:
        volumes = []
        for options in OPTIONS:
            (folder / options).mkdir()
            disks = stack.enter_context(Spindles(folder / options, DEFAULT[0] + 1, 0))
            volumes.append(stack.enter_context(
                OnSpindles(folder / options / "clrgc", disks, "msr", DEFAULT, "ext4", options)))
        side_by_side(volumes, "modelled disks", settings)
