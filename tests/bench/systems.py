"""The filesystems that are compared. Each is made fresh by `with`, and is used through `.root`."""
import json
import os
import resource
import shutil
import signal
import subprocess
import time
from pathlib import Path

from workloads import MIB, Stopwatch, run


def wait_for(condition, what: str, seconds: float = 900, pause: float = 0.02) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"gave up waiting for {what}")
        time.sleep(pause)


def succeeds(*command) -> bool:
    return subprocess.run([str(word) for word in command], capture_output=True).returncode == 0


class Bare:
    """The backing filesystem itself."""

    def __init__(self, folder: Path):
        self.folder, self.root = folder, folder / "mnt"

    def __enter__(self):
        self.root.mkdir(parents=True)
        self.start()
        return self

    def __exit__(self, *exception):
        self.stop()
        shutil.rmtree(self.folder)

    def start(self) -> None:
        pass

    def stop(self) -> None:
        pass

    def prepare(self) -> None:
        """Comes before each workload, and is not timed."""

    def empty(self) -> None:
        """Leaves nothing, and no work that could disturb another's turn."""
        for path in self.root.iterdir():
            shutil.rmtree(path) if path.is_dir() else path.unlink()
        run("sync", self.root)

    def rebuild(self) -> float | None:
        """Replaces one disk, and returns the MiB rebuilt a second."""
        return None


class Clrgc(Bare):
    def __init__(self, folder: Path, code: str = "msr", layout=(12, 8, 9), members: int = 0,
                 options: str = "defaults"):
        super().__init__(folder)
        self.options = options
        self.code, self.layout, self.daemon = code, layout, None
        self.metadata: list[Path] = []
        self.members = [folder / f"disk{n:02}" for n in range(members or layout[0])]

    def start(self) -> None:
        for member in self.members:
            member.mkdir()
        self.make()
        self.mount(self.options)

    def make(self) -> None:
        n, k, d = self.layout
        run("mkfs.clrgc", "--code", self.code, "-n", n, "-k", k, "-d", d, *self.members,
            *(f"--metadata={member}" for member in self.metadata), stderr=subprocess.DEVNULL)

    def mount(self, options: str = "defaults", delays: dict | None = None) -> float:
        """`delays` gives members a (microseconds a call, bytes a second). Returns the seconds."""
        if delays:
            command = ["delayed_mount", self.root, options]
            command += ["{}:{}:{}".format(*delays.get(m, (0, 0)), m) for m in self.members]
        else:
            command = ["mount.clrgc", ":".join(map(str, self.members + self.metadata)), self.root,
                       "-o", f"foreground,{options}"]
        start = time.monotonic()
        self.daemon = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        wait_for(lambda: os.path.ismount(self.root), "the mount", 120, 0.002)
        return time.monotonic() - start

    def stop(self) -> None:
        self.unmount()

    def unmount(self) -> None:
        if self.daemon:
            self.daemon.send_signal(signal.SIGTERM)
            if self.daemon.wait(600):
                raise RuntimeError("the daemon failed")
            self.daemon = None

    def kill(self) -> None:
        self.daemon.kill()
        self.daemon.wait(60)
        self.daemon = None
        run("umount", "--internal-only", "--lazy", self.root)

    def status(self) -> dict:
        reply = subprocess.run(["clrgc", "status", "--json", self.root], capture_output=True)
        return json.loads(reply.stdout)

    def settle(self) -> None:
        run("clrgc", "wait", "--timeout", 1800, self.root)

    def empty(self) -> None:
        super().empty()
        run("clrgc", "sync", self.root)
        self.settle()

    def peak_memory(self) -> float:
        lines = Path(f"/proc/{self.daemon.pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) / 1024

    def lose(self, index: int) -> None:
        """The daemon may be adding and removing shards there meanwhile."""
        wait_for(lambda: succeeds("rm", "-rf", self.members[index]), "the member to go", 60)

    def rebuild(self) -> float:
        """From the moment the empty directory is there until the volume is healthy."""
        before = self.status()["repair"]["rebuilt_bytes"]
        self.lose(0)
        with Stopwatch() as watch:
            self.members[0].mkdir()
            self.settle()
        return (self.status()["repair"]["rebuilt_bytes"] - before) / MIB / watch.seconds


class Snapshotted(Clrgc):
    """Always has 100 snapshots, the newest of them from just before the workload."""

    KEPT = 100

    def start(self) -> None:
        super().start()
        self.taken = 0
        while self.taken < self.KEPT:
            (self.root / "clock").write_text(str(self.taken))
            self.prepare()

    def prepare(self) -> None:
        if self.taken >= self.KEPT:
            run("clrgc", "snapshot", "delete", self.root, self.taken - self.KEPT)
        run("clrgc", "snapshot", "create", self.root, self.taken)
        self.taken += 1


class Earlier(Clrgc):
    """Another build, which --earlier names."""

    def start(self) -> None:
        path = os.environ["PATH"]
        os.environ["PATH"] = f"{os.environ['CLRGC_BENCH_EARLIER']}/mount-helpers:{path}"
        super().start()
        os.environ["PATH"] = path


class Btrfs(Bare):
    """raid6 over eight loop devices, and three copies of the metadata."""

    DEVICES = 8

    def start(self) -> None:
        self.devices = []
        for n in range(self.DEVICES):
            image = self.folder / f"image{n}"
            run("truncate", "--size=4G", image)
            self.devices.append(run("losetup", "--find", "--show", "--direct-io=on", image).strip())
        run("mkfs.btrfs", "--data", "raid6", "--metadata", "raid1c3", *self.devices,
            stderr=subprocess.DEVNULL)
        options = ",".join(f"device={device}" for device in self.devices)
        run("mount", "-t", "btrfs", "-o", options, self.devices[0], self.root)

    def stop(self) -> None:
        run("umount", self.root)
        run("losetup", "--detach", *self.devices)


class Passthrough(Bare):
    """libfuse's example, which hands each request to the backing filesystem: what FUSE alone costs."""

    SOURCE = Path("/usr/share/doc/libfuse3-dev/examples/passthrough_ll.c")

    def start(self) -> None:
        program, backing = self.folder / "passthrough", self.folder / "backing"
        backing.mkdir()
        run("cc", "-O2", "-w", "-o", program, self.SOURCE,
            *run("pkg-config", "--cflags", "--libs", "fuse3").split())
        # It keeps a descriptor for each inode that the kernel knows.
        _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
        self.daemon = subprocess.Popen([program, "-f", self.root, "-o",
                                        f"source={backing},cache=always,default_permissions"])
        wait_for(lambda: os.path.ismount(self.root), "the mount", 60)

    def stop(self) -> None:
        run("umount", self.root)
        self.daemon.wait(60)


class Gluster(Bare):
    """Disperse 8+4. It needs the namespaces that `run` enters: its daemons see only their own."""

    HOST, ADDRESS = "bench", "192.0.2.1"  # Gluster takes no brick on 127.0.0.0/8
    STATE = ("/var/lib/glusterd", "/var/log/glusterfs", "/run/gluster")

    def command(self, *words) -> str:
        return run("gluster", "--mode=script", "volume", *words)

    def brick(self, name) -> str:
        return f"{self.HOST}:{self.folder}/brick{name}"

    def start(self) -> None:
        run("ip", "link", "set", "dev", "lo", "up")
        run("ip", "address", "replace", f"{self.ADDRESS}/32", "dev", "lo")
        run("hostname", self.HOST)
        hosts = self.folder / "hosts"
        hosts.write_text(f"127.0.0.1 localhost\n{self.ADDRESS} {self.HOST}\n")
        run("mount", "--bind", hosts, "/etc/hosts")
        for path in self.STATE:
            run("mount", "--mkdir", "-t", "tmpfs", "gluster", path)
        self.daemon = subprocess.Popen(["glusterd", "--no-daemon"])
        wait_for(lambda: succeeds("gluster", "pool", "list"), "glusterd", 60, 0.2)
        self.command("create", "bench", "disperse", 12, "redundancy", 4,
                     *map(self.brick, range(12)), "force")
        self.command("start", "bench")
        run("mount", "-t", "glusterfs", f"{self.HOST}:/bench", self.root)
        self.current = "0"

    def stop(self) -> None:
        run("umount", self.root)
        self.command("stop", "bench")
        self.daemon.terminate()
        self.daemon.wait(60)
        run("umount", "--lazy", "/etc/hosts", *self.STATE)

    def rebuild(self) -> float:
        """From the end of replace-brick until the new brick has all of the large file."""
        size = (self.folder / "brick1/large").stat().st_size
        old, self.current = self.current, self.current + "x"
        fragment = self.folder / f"brick{self.current}/large"
        self.command("replace-brick", "bench", self.brick(old), self.brick(self.current),
                     "commit", "force")
        with Stopwatch() as watch:
            wait_for(lambda: succeeds("gluster", "volume", "heal", "bench"), "healing", 60, 0.2)
            wait_for(lambda: fragment.exists() and fragment.stat().st_blocks * 512 >= size,
                     "the new brick")
        return size / MIB / watch.seconds
