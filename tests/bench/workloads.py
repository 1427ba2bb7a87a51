"""Work that is timed in any directory. Each function starts cold and returns a rate."""
import json
import os
import random
import shutil
import subprocess
import time
from pathlib import Path

MIB = 1 << 20
SMALL_FILES = 3000
FILES_PER_FOLDER = 100


def run(*command, **options) -> str:
    words = [str(word) for word in command]
    return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


def forget_caches() -> None:
    os.sync()
    Path("/proc/sys/vm/drop_caches").write_text("3")


def fio(*jobs: dict) -> dict:
    """Runs the jobs side by side, and returns their joint report."""
    words = ["--output-format=json", "--fallocate=none", "--group_reporting"]
    for job in jobs:
        words += [f"--{key}={value}" for key, value in job.items()]
    forget_caches()
    output = run("fio", *words)
    return json.loads(output[output.index("{"):])["jobs"][0]


def large_file(root: Path, mebibytes: int, name: str = "large", **settings) -> dict:
    return {"name": name, "filename": root / name, "size": f"{mebibytes}M", **settings}


def writer(root: Path, mebibytes: int, name: str = "large") -> dict:
    return large_file(root, mebibytes, name, rw="write", bs="1M", end_fsync=1)


def reader(root: Path, mebibytes: int, name: str = "large") -> dict:
    return large_file(root, mebibytes, name, rw="read", bs="1M")


def seq_write(root: Path, mebibytes: int) -> float:
    return fio(writer(root, mebibytes))["write"]["bw_bytes"] / MIB


def seq_read(root: Path, mebibytes: int) -> float:
    return fio(reader(root, mebibytes))["read"]["bw_bytes"] / MIB


def rand_read(root: Path, mebibytes: int) -> float:
    job = large_file(root, mebibytes, rw="randread", bs="4k", runtime=4, time_based=1)
    return fio(job)["read"]["iops"]


def sync_write(root: Path, mebibytes: int) -> float:
    job = large_file(root, mebibytes, rw="randwrite", bs="4k", fsync=1, runtime=4, time_based=1)
    return fio(job)["write"]["iops"]


class Stopwatch:
    """Times a block, from cold caches."""

    def __enter__(self):
        forget_caches()
        self.start = time.monotonic()
        return self

    def __exit__(self, *exception):
        self.seconds = time.monotonic() - self.start


def small_files(root: Path) -> list[str]:
    return [f"{root}/small/{n // FILES_PER_FOLDER}/{n}" for n in range(SMALL_FILES)]


def create(root: Path, _mebibytes: int) -> float:
    dice = random.Random(1)
    with Stopwatch() as watch:
        for name in small_files(root):
            os.makedirs(os.path.dirname(name), exist_ok=True)
            with open(name, "wb") as file:
                file.write(dice.randbytes(dice.randrange(100, 16000)))
        # sync(2) alone never reaches a FUSE daemon.
        run("sync", name)
        os.sync()
    return SMALL_FILES / watch.seconds


def small_read(root: Path, _mebibytes: int) -> float:
    with Stopwatch() as watch:
        for name in small_files(root):
            with open(name, "rb") as file:
                file.read()
    return SMALL_FILES / watch.seconds


def remove(root: Path, _mebibytes: int) -> float:
    with Stopwatch() as watch:
        shutil.rmtree(root / "small")
    return SMALL_FILES / watch.seconds


# In the order in which they run: each finds what the ones before it left.
EVERYDAY = {
    "seq-write": ("MiB/s", seq_write),
    "seq-read": ("MiB/s", seq_read),
    "rand-read": ("op/s", rand_read),
    "sync-write": ("op/s", sync_write),
    "create": ("file/s", create),
    "small-read": ("file/s", small_read),
    "remove": ("file/s", remove),
}
