"""Writing, reading and rebuilding on modelled spinning disks."""
import contextlib
import os
import statistics
import subprocess
import time
from pathlib import Path

from systems import Bare, Clrgc, wait_for
from workloads import MIB, Stopwatch, aged_read, fio, forget_caches, rand_write, run, seq_read, \
    seq_write, sync_busy, sync_write, writer

DISK_RATE = 120 * MIB
MIB_PER_DATA_DISK = 512
MKFS = {"ext4": ["-E", "nodiscard,lazy_itable_init=1,lazy_journal_init=1"], "xfs": ["-K"],
        "btrfs": ["-K"]}


class Spindles:
    """Block devices, made by `with`. `warm` MiB of their memory are touched beforehand."""

    def __init__(self, folder: Path, count: int, warm: int, link: int = 0):
        self.folder, self.count, self.arguments = folder / "spindles", count, (count, link, warm)

    def __enter__(self):
        self.folder.mkdir()
        self.daemon = subprocess.Popen(["spindles", self.folder, *map(str, self.arguments)])
        wait_for(lambda: os.path.ismount(self.folder), "the disks", 300)
        self.devices = [run("losetup", "--find", "--show", "--direct-io=on",
                            self.folder / str(n)).strip() for n in range(self.count)]
        return self

    def __exit__(self, *exception):
        run("losetup", "--detach", *self.devices)
        run("umount", "--lazy", self.folder)
        self.daemon.wait(120)
        self.folder.rmdir()

    def counters(self) -> list[tuple[float, float]]:
        """Bytes written and busy seconds, of each."""
        lines = (self.folder / "stats").read_text().splitlines()
        return [(float(line.split()[3]), float(line.split()[4])) for line in lines]

    def await_rest(self) -> None:
        """Drops the caches, and waits until no disk has had a request for two seconds."""
        forget_caches()
        for _ in range(30):
            before = self.counters()
            time.sleep(2)
            if self.counters() == before:
                return

    @contextlib.contextmanager
    def measure(self):
        """A stopwatch that also has `written` and `busy`, for each disk."""
        with Stopwatch() as watch:
            before = self.counters()
            yield watch
        watch.written, watch.busy = zip(*((now[0] - then[0], now[1] - then[1])
                                          for now, then in zip(self.counters(), before)))


class OnSpindles(Clrgc):
    """Each member has a disk, and the last disk is for the swap."""

    def __init__(self, folder: Path, disks: Spindles, code: str, layout, filesystem: str,
                 options: str):
        super().__init__(folder, code, layout, disks.count - 1, options)
        self.disks, self.filesystem = disks, filesystem

    def attach(self, device: str, member: Path) -> None:
        quiet = ",noinit_itable" if self.filesystem == "ext4" else ""
        run("mount", "--mkdir", "-o", f"noatime{quiet}", device, member)

    def start(self) -> None:
        makers = [subprocess.Popen([f"mkfs.{self.filesystem}", "-q", *MKFS[self.filesystem], device],
                                   stdout=subprocess.DEVNULL) for device in self.disks.devices]
        if any([maker.wait() for maker in makers]):
            raise RuntimeError("mkfs failed")
        for device, member in zip(self.disks.devices, self.members):
            self.attach(device, member)
        self.make()
        self.mount(self.options)

    def stop(self) -> None:
        super().stop()
        run("umount", *filter(os.path.ismount, self.members))

    def unplug(self) -> int:
        """Returns the bytes that are lost."""
        size = int(run("du", "-sB1", self.members[-1]).split()[0])
        run("umount", "--lazy", self.members[-1])
        return size

    def swap(self) -> None:
        self.attach(self.disks.devices[-1], self.members[-1])


class BtrfsOnSpindles(Bare):
    def __init__(self, folder: Path, disks: Spindles):
        super().__init__(folder)
        self.disks, self.devices = disks, disks.devices[:-1]

    def mount(self, devices: list[str], *options: str) -> None:
        options += tuple(f"device={device}" for device in devices)
        run("mount", "-t", "btrfs", "-o", ",".join(("noatime", *options)), devices[0], self.root)

    def start(self) -> None:
        run("mkfs.btrfs", "-K", "--data", "raid6", "--metadata", "raid1c3", *self.devices,
            stderr=subprocess.DEVNULL)
        self.mount(self.devices)

    def stop(self) -> None:
        run("umount", self.root)

    def unplug(self) -> None:
        self.stop()
        run("wipefs", "--all", self.devices[-1])
        run("btrfs", "device", "scan", "--forget")
        self.mount(self.devices[:-1], "degraded")

    def swap(self) -> None:
        run("btrfs", "replace", "start", "-BK", len(self.devices), self.disks.devices[-1], self.root)


def timed_swap(volume: OnSpindles, figures: dict[str, float]) -> None:
    size = volume.unplug()
    time.sleep(3)
    with volume.disks.measure() as watch:
        volume.swap()
        volume.settle()
    figures["rebuild"] = size / MIB / watch.seconds
    figures["seconds"] = watch.seconds
    figures["helper-time"] = sum(watch.busy[:-1]) / (volume.layout[1] * size / DISK_RATE)


def timed_sparing(volume: OnSpindles, figures: dict[str, float]) -> None:
    """From the start of the repair: the wait for the member to return does not count."""
    forget_caches()
    size = volume.unplug()
    volume.settle()
    figures["seconds"] = volume.status()["tasks"]["repair"]["elapsed_ms"] / 1000
    figures["rebuild"] = size / MIB / figures["seconds"]


def read_during_swap(volume: OnSpindles, figures: dict[str, float], mebibytes: int) -> None:
    volume.unplug()
    time.sleep(3)
    volume.swap()
    wait_for(lambda: volume.status()["state"] == "repairing", "the rebuild")
    figures["seq-read, rebuilding"] = seq_read(volume.root, mebibytes)
    if volume.status()["state"] != "repairing":
        raise RuntimeError("the rebuild ended first")


def timed_merging(volume: OnSpindles, figures: dict[str, float], mebibytes: int) -> None:
    fio({**writer(volume.root, mebibytes), "fsync": 24})
    wait_for(lambda: volume.status()["tasks"]["compact"]["active"], "merging", 30)
    volume.settle()
    task = volume.status()["tasks"]["compact"]
    figures["merge"] = task["done_bytes"] / MIB / task["elapsed_ms"] * 1000


def clrgc(folder: Path, code: str, layout, then: str = "swap", link: int = 0,
          filesystem: str = "ext4", options: str = "defaults") -> dict[str, float]:
    n, k, _ = layout
    mebibytes, figures = k * MIB_PER_DATA_DISK, {}
    raw = mebibytes * (n + 1) // (k if code == "msr" else k - 4)
    with Spindles(folder, n + 1 + (then == "spare"), raw * (1 + (then == "merge")) + 3072,
                  link) as disks, \
            OnSpindles(folder / "clrgc", disks, code, layout, filesystem,
                       f"{options},spare_after=1s") as volume:
        if then == "merge":
            timed_merging(volume, figures, mebibytes)
        else:
            with disks.measure() as watch:
                figures["seq-write"] = seq_write(volume.root, mebibytes)
            figures["write-time"] = sum(watch.busy) / (sum(watch.written) / DISK_RATE)
        figures["seq-read"] = seq_read(volume.root, mebibytes)
        if then == "read":
            read_during_swap(volume, figures, mebibytes)
        else:
            (timed_sparing if then == "spare" else timed_swap)(volume, figures)
        figures["peak MiB"] = volume.peak_memory()
    return figures


def btrfs(folder: Path, count: int) -> dict[str, float]:
    """As much on each disk as clrgc has."""
    mebibytes = (count - 2) * MIB_PER_DATA_DISK
    with Spindles(folder, count + 1, (count + 1) * MIB_PER_DATA_DISK + 3072) as disks, \
            BtrfsOnSpindles(folder / "btrfs", disks) as volume:
        figures = {"seq-write": seq_write(volume.root, mebibytes),
                   "seq-read": seq_read(volume.root, mebibytes)}
        volume.unplug()
        with disks.measure() as watch:
            volume.swap()
    return {**figures, "rebuild": MIB_PER_DATA_DISK / watch.seconds, "seconds": watch.seconds}


def everyday(folder: Path, options: str | None) -> dict[str, float]:
    """With no options, on btrfs."""
    with Spindles(folder, 13, 8192) as disks, \
            (OnSpindles(folder / "clrgc", disks, "msr", DEFAULT, "ext4", options) if options
             else BtrfsOnSpindles(folder / "btrfs", disks)) as volume:
        figures = {"rand-write": rand_write(volume.root, 0), "aged-read": aged_read(volume.root, 0)}
        time.sleep(10)
        if options:
            volume.settle()
        figures["aged-read, later"] = aged_read(volume.root, 0)
        seq_write(volume.root, 1024)
        figures["sync-write"] = sync_write(volume.root, 1024)
        figures["sync-busy"] = sync_busy(volume.root, 0)
    return figures


DEFAULT, REED_SOLOMON = (12, 8, 10), (12, 8, 8)
CASES = {
    "msr": lambda folder: clrgc(folder, "msr", DEFAULT),
    "rs": lambda folder: clrgc(folder, "msr", REED_SOLOMON),
    "btrfs": lambda folder: btrfs(folder, 12),
    "msr-link": lambda folder: clrgc(folder, "msr", DEFAULT, link=300),
    "rs-link": lambda folder: clrgc(folder, "msr", REED_SOLOMON, link=300),
    "msr-spare": lambda folder: clrgc(folder, "msr", DEFAULT, "spare"),
    "rs-spare": lambda folder: clrgc(folder, "msr", REED_SOLOMON, "spare"),
    "msr-xfs": lambda folder: clrgc(folder, "msr", DEFAULT, filesystem="xfs"),
    "msr-btrfs": lambda folder: clrgc(folder, "msr", DEFAULT, filesystem="btrfs"),
    "msr-384M": lambda folder: clrgc(folder, "msr", DEFAULT, options="memory=384M"),
    "msr-reader": lambda folder: clrgc(folder, "msr", DEFAULT, "read"),
    "msr-merged": lambda folder: clrgc(folder, "msr", DEFAULT, "merge"),
    "msr-six": lambda folder: clrgc(folder, "msr", (6, 4, 5)),
    "rgc": lambda folder: clrgc(folder, "rgc", (12, 8, 9)),
    "everyday": lambda folder: everyday(folder, "defaults"),
    "everyday-fsync-file": lambda folder: everyday(folder, "fsync=file"),
    "everyday-btrfs": lambda folder: everyday(folder, None),
}


def describe(figures: dict[str, float]) -> str:
    return ", ".join(f"{name} {value:.{0 if value >= 20 else 2}f}" for name, value in figures.items())


def compare(folder: Path, settings) -> None:
    """Every round has new disks, so there is nothing to warm up. The cases take turns."""
    samples = {name: [] for name in settings.cases}
    for number in range(settings.rounds):
        for name, rounds in samples.items():
            rounds.append(CASES[name](folder))
            print(f"# round {number + 1}, {name}: {describe(rounds[-1])}", flush=True)
    for name, rounds in samples.items():
        medians = {key: statistics.median(one[key] for one in rounds) for key in rounds[0]}
        print(f"{name}: {describe(medians)}")
