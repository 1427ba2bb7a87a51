"""Work that is timed in any directory. Each function starts cold and returns a rate."""
import json
import os
import random
import shutil
import sqlite3
import subprocess
import time
from pathlib import Path

MIB = 1 << 20
SMALL_FILES = 3000
FILES_PER_FOLDER = 100
TREE = Path("/usr/include")
TORRENT_MIB = 512
TIMED = {"bs": "4k", "runtime": 4, "time_based": 1}


def run(*command, **options) -> str:
    words = [str(word) for word in command]
    return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


def forget_caches() -> None:
    os.sync()
    Path("/proc/sys/vm/drop_caches").write_text("3")


def fio(*jobs: dict) -> dict:
    """Runs the jobs side by side, and returns the joint report of those before any `new_group`."""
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
    job = large_file(root, mebibytes, rw="randread", **TIMED)
    return fio(job)["read"]["iops"]


def sync_write(root: Path, mebibytes: int) -> float:
    job = large_file(root, mebibytes, rw="randwrite", fsync=1, **TIMED)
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


def on_tree(command: str):
    """Names a second for a shell command that works on a copy of TREE, and may read its tar file."""
    def workload(root: Path, _mebibytes: int) -> float:
        archive = subprocess.run(["tar", "-C", TREE.parent, "-cf-", TREE.name], check=True,
                                 capture_output=True).stdout
        names = sum(1 for _ in TREE.rglob("*"))
        with Stopwatch() as watch:
            subprocess.run(command, shell=True, check=True, cwd=root, input=archive,
                           stdout=subprocess.DEVNULL)
        return names / watch.seconds
    return workload


def small_append(root: Path, _mebibytes: int) -> float:
    return fio({**writer(root, 256, "log"), "bs": "4k"})["write"]["bw_bytes"] / MIB


def rand_write(root: Path, _mebibytes: int) -> float:
    job = {**writer(root, TORRENT_MIB, "torrent"), "rw": "randwrite", "bs": "16k"}
    return fio(job)["write"]["iops"]


def aged_read(root: Path, _mebibytes: int) -> float:
    return fio(reader(root, TORRENT_MIB, "torrent"))["read"]["bw_bytes"] / MIB


def deep_read(root: Path, mebibytes: int) -> float:
    job = large_file(root, mebibytes, rw="randread", ioengine="libaio", direct=1, iodepth=32, **TIMED)
    return fio(job)["read"]["iops"]


def synced_log(root: Path, name: str) -> dict:
    return large_file(root, 64, name, rw="write", fsync=1, **TIMED)


def sync_8(root: Path, _mebibytes: int) -> float:
    return fio(*(synced_log(root, f"mail{n}") for n in range(8)))["write"]["iops"]


def sync_busy(root: Path, _mebibytes: int) -> float:
    bulk = large_file(root, 1024, "bulk", new_group=1, rw="write", bs="1M", rate="200M", runtime=4)
    return fio(synced_log(root, "journal"), bulk)["write"]["iops"]


def sqlite(root: Path, _mebibytes: int) -> float:
    database = sqlite3.connect(root / "rows.db", isolation_level=None)
    database.executescript("PRAGMA journal_mode = WAL; CREATE TABLE rows (bytes)")
    commits = 0
    with Stopwatch() as watch:
        while time.monotonic() - watch.start < TIMED["runtime"]:
            database.execute("INSERT INTO rows VALUES (randomblob(200))")
            commits += 1
    database.close()
    return commits / watch.seconds


# In the order in which they run: each finds what the ones before it left.
BASIC = {
    "seq-write": ("MiB/s", seq_write),
    "seq-read": ("MiB/s", seq_read),
    "rand-read": ("op/s", rand_read),
    "sync-write": ("op/s", sync_write),
    "create": ("file/s", create),
    "small-read": ("file/s", small_read),
    "remove": ("file/s", remove),
}
EVERYDAY = {
    **BASIC,
    "untar": ("file/s", on_tree("tar -xf- && echo >include/done && sync include/done")),
    "walk": ("file/s", on_tree("find include -ls")),
    "grep": ("file/s", on_tree("grep -rc define include")),
    "rm-tree": ("file/s", on_tree("rm -r include && sync .")),
    "small-append": ("MiB/s", small_append),
    "rand-write": ("op/s", rand_write),
    "aged-read": ("MiB/s", aged_read),
    "deep-read": ("op/s", deep_read),
    "sync-8": ("op/s", sync_8),
    "sync-busy": ("op/s", sync_busy),
    "sqlite": ("commit/s", sqlite),
}
