"""clrgc beside itself: degraded, rebuilding, slowed down, shared and large."""
import os
import random
import statistics
from pathlib import Path

from systems import Clrgc, wait_for
from workloads import MIB, Stopwatch, fio, forget_caches, rand_read, reader, run, seq_read, \
    seq_write, writer

SLOW_CALL_US = 200_000
SPINNING_DISK = (500, 50 * MIB)  # slow enough that 24 of them do not outrun one real disk


def median_of(settings, measure) -> float:
    measure()
    return statistics.median(measure() for _ in range(settings.rounds))


def show(what: str, value: float, unit: str, base: float | None = None) -> float:
    share = f" ({value / base:.2f} of the base)" if base else ""
    print(f"{what}: {value:,.{0 if value >= 10 else 2}f} {unit}{share}", flush=True)
    return value


def degraded(folder: Path, settings) -> None:
    for code in ("msr", "rgc"):
        with Clrgc(folder / code, code) as volume:
            seq_write(volume.root, settings.size)
            base = None
            for lost in ((), (0,), (3, 4, 9)):
                volume.unmount()
                for index in lost:
                    volume.lose(index)
                volume.mount()
                missing = sum(not member.exists() for member in volume.members)
                rate = median_of(settings, lambda: seq_read(volume.root, settings.size))
                show(f"{code} seq-read, {missing} missing", rate, "MiB/s", base)
                base = base or rate


def rebuilding(folder: Path, settings) -> None:
    """The rebuild is of far more data than the application uses, so that it outlasts it."""
    with Clrgc(folder / "msr") as volume:
        fio(writer(volume.root, 12 * settings.size, "ballast"))

        def during_rebuild(workload) -> float:
            """Each round starts its own, or it would find its file healed by the round before."""
            volume.settle()
            volume.lose(0)
            volume.members[0].mkdir()
            wait_for(lambda: volume.status()["state"] == "repairing", "the rebuild")
            rate = workload(volume.root, settings.size)
            if volume.status()["state"] != "repairing":
                raise RuntimeError("the rebuild ended first: raise --size")
            return rate

        for workload, unit in ((seq_write, "MiB/s"), (seq_read, "MiB/s"), (rand_read, "op/s")):
            name = workload.__name__.replace("_", "-")
            base = show(name, median_of(settings, lambda: workload(volume.root, settings.size)), unit)
            rate = median_of(settings, lambda: during_rebuild(workload))
            show(f"{name} during a rebuild", rate, unit, base)
            volume.settle()
    with Clrgc(folder / "capped") as volume:
        seq_write(volume.root, settings.size)
        volume.unmount()
        volume.mount("repair_rate=32M")
        show("rebuild with repair_rate=32M", volume.rebuild(), "MiB/s")


def repair_rate(volume: Clrgc) -> float:
    """Of the repair alone: labelling the new member waits for every member, the slow one too."""
    volume.rebuild()
    task = volume.status()["tasks"]["repair"]
    return task["done_bytes"] / MIB / task["elapsed_ms"] * 1000


def slow_member(folder: Path, settings) -> None:
    with Clrgc(folder / "msr") as volume:
        seq_write(volume.root, 2 * settings.size)
        bases = {}
        for call_us in (0, SLOW_CALL_US):
            volume.unmount()
            volume.mount("noatime", {volume.members[7]: (call_us, 0)})
            volume.settle()
            for name, measure in (("seq-read", lambda: seq_read(volume.root, 2 * settings.size)),
                                  ("repair", lambda: repair_rate(volume))):
                rate = median_of(settings, measure)
                show(f"{name}, one member delayed {call_us // 1000} ms a call", rate, "MiB/s",
                     bases.get(name))
                bases.setdefault(name, rate)


def members(folder: Path, settings) -> None:
    """One code on more and more disks, each of which serves one call at a time."""
    bases = {}
    for count in (6, 12, 18):
        with Clrgc(folder / str(count), "msr", (count, count * 2 // 3, count * 2 // 3 + 1)) as volume:
            volume.unmount()
            volume.mount("noatime", dict.fromkeys(volume.members, SPINNING_DISK))
            for workload in (seq_write, seq_read):
                name = workload.__name__.replace("_", "-")
                rate = median_of(settings, lambda: workload(volume.root, settings.size // 2))
                show(f"{name}, {count} members of 50 MiB/s", rate, "MiB/s", bases.get(name))
                bases.setdefault(name, rate)


def concurrent(folder: Path, settings) -> None:
    with Clrgc(folder / "msr") as volume:

        def total(writers: int, readers: int) -> float:
            size = 2 * settings.size // (writers + readers)
            for name in os.listdir(volume.root):
                if name.startswith("out"):
                    os.unlink(volume.root / name)
            run("clrgc", "sync", volume.root)
            report = fio(*(writer(volume.root, size, f"out{n}") for n in range(writers)),
                         *(reader(volume.root, size, f"in{n}") for n in range(readers)))
            seconds = max(report[side]["runtime"] for side in ("read", "write")) / 1000
            return (writers + readers) * size / seconds

        for n in range(4):
            fio(writer(volume.root, 2 * settings.size if n == 0 else settings.size, f"in{n}"))
        for one, four in (((1, 0), (4, 0)), ((0, 1), (0, 4)), ((1, 1), (4, 4))):
            # In turns, so that a busy minute hurts both alike.
            turns = [(total(*one), total(*four)) for _ in range(settings.rounds + 1)][1:]
            base = None
            for (writers, readers), rates in zip((one, four), zip(*turns)):
                base = show(f"{writers} writing and {readers} reading", statistics.median(rates),
                            "MiB/s", base)
        show("peak memory", volume.peak_memory(), "MiB")


def many_files(folder: Path, settings) -> None:
    """In one directory, with names in no order. The last files to be made are the timed ones."""
    sample = 10_000
    with Clrgc(folder / "msr") as volume:
        dice, names, bases, peak = random.Random(1), [], {}, 0.0

        def add(count: int) -> None:
            for _ in range(count):
                names.append(f"{volume.root}/{dice.getrandbits(64):016x}")
                with open(names[-1], "wb", buffering=0) as file:
                    file.write(b"x" * 100)

        def create() -> float:
            with Stopwatch() as watch:
                add(sample)
                run("sync", names[-1])
            return sample / watch.seconds

        def lookup() -> float:
            chosen = dice.sample(names, 2 * sample)
            with Stopwatch() as watch:
                for name in chosen:
                    os.stat(name)
            return len(chosen) / watch.seconds

        for count in (settings.files // 10, settings.files):
            add(count - (settings.rounds + 1) * sample - len(names))
            for measure in (create, lookup):
                name = measure.__name__
                rate = show(f"{name} at {count:,} files", median_of(settings, measure), "file/s",
                            bases.get(name))
                bases.setdefault(name, rate)
            peak = max(peak, volume.peak_memory())
            volume.unmount()
            forget_caches()
            show(f"cold mount at {count:,} files", volume.mount(), "s")
            volume.settle()
        show("peak memory", peak, "MiB")


def much_data(folder: Path, settings) -> None:
    """The write rate is that of the last fifth of the way."""
    with Clrgc(folder / "msr") as volume:
        written, bases = 0, {}
        for total in (2, 20):
            rates = []
            for written in range(written + 1, total + 1):
                job = writer(volume.root, settings.size, f"part{written}")
                rates.append(fio(job)["write"]["bw_bytes"] / MIB)
            for name, rate in (("seq-write", statistics.median(rates[-4:])),
                               ("rebuild", median_of(settings, volume.rebuild))):
                show(f"{name} at {total * settings.size / 1024:g} GiB", rate, "MiB/s", bases.get(name))
                bases.setdefault(name, rate)
        show("peak memory", volume.peak_memory(), "MiB")


CONDITIONS = {
    "degraded": degraded,
    "rebuilding": rebuilding,
    "slow-member": slow_member,
    "members": members,
    "concurrent": concurrent,
    "many-files": many_files,
    "much-data": much_data,
}
