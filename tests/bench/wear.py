"""What a synced overwrite of 4 KiB writes to six members, all told."""
from pathlib import Path

from systems import Clrgc
from workloads import fio, large_file, run, seq_write

WRITES = 5000
SECTOR = 512


class OnImages(Clrgc):
    """Each member is an ext4 of its own, with a journal."""

    def start(self) -> None:
        self.devices = []
        for member in self.members:
            image = member.with_suffix(".img")
            run("truncate", "--size=8G", image)
            run("mkfs.ext4", "-q", "-E", "lazy_itable_init=1,lazy_journal_init=1", image)
            self.devices.append(Path(run("losetup", "--find", "--show", image).strip()))
            run("mount", "--mkdir", "-o", "noatime,noinit_itable", self.devices[-1], member)
        self.make()
        self.mount()

    def stop(self) -> None:
        super().stop()
        run("umount", *self.members)
        run("losetup", "--detach", *self.devices)

    def written(self) -> tuple[int, int]:
        """By the daemon's calls, its replies to the kernel among them; and to the devices."""
        run("clrgc", "sync", self.root)
        run("sync")
        counters = dict(line.split(": ") for line in Path(f"/proc/{self.daemon.pid}/io").read_text().splitlines())
        return int(counters["wchar"]), sum(
            int(Path(f"/sys/block/{device.name}/stat").read_text().split()[6]) * SECTOR
            for device in self.devices)


def compare(folder: Path, settings) -> None:
    with OnImages(folder / "clrgc", layout=(6, 4, 5)) as volume:
        seq_write(volume.root, settings.size)
        before = volume.written()
        fio(large_file(volume.root, settings.size, rw="randwrite", bs="4k", fsync=1, number_ios=WRITES))
        for name, then, now in zip(("by the daemon", "to the devices"), before, volume.written()):
            print(f"{name}: {(now - then) / WRITES / 1024:.1f} KiB")
