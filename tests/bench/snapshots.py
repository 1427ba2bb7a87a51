"""The commands on snapshots, on a volume of 1,000 files beside one of many."""
import contextlib
import shutil
import statistics
import time
from pathlib import Path

from conditions import show
from systems import Clrgc
from workloads import run, seq_write

FILES_PER_STRIPE = 1000
SAMPLES_PER_ROUND = 10


def populate(volume: Clrgc, files: int) -> None:
    seq_write(volume.root, 32)
    volume.unmount()
    run("synthesize", files // FILES_PER_STRIPE, FILES_PER_STRIPE, *volume.members)
    volume.mount()
    volume.settle()


def milliseconds(volume: Clrgc, action: str, *names) -> float:
    start = time.monotonic()
    run("clrgc", "snapshot", action, volume.root, *names)
    return (time.monotonic() - start) * 1000


def undo_a_removal(volume: Clrgc) -> None:
    """Of a tenth of the files."""
    folders = sorted(volume.root.glob("folder*"))[::10]
    run("clrgc", "snapshot", "create", volume.root, "whole")
    for folder in folders:
        shutil.rmtree(folder)
    removed = f"{len(folders) * FILES_PER_STRIPE:,} files"
    show(f"list, with {removed} removed", milliseconds(volume, "list"), "ms")
    show("diff", milliseconds(volume, "diff", "whole"), "ms")
    show("rollback", milliseconds(volume, "rollback", "whole"), "ms")
    show("delete", milliseconds(volume, "delete", "whole"), "ms")


def compare(folder: Path, settings) -> None:
    samples: dict[int, list[float]] = {FILES_PER_STRIPE: [], settings.files: []}
    with contextlib.ExitStack() as stack:
        volumes = {files: stack.enter_context(Clrgc(folder / str(files))) for files in samples}
        for files, volume in volumes.items():
            populate(volume, files)
        for number in range(settings.rounds * SAMPLES_PER_ROUND):
            for files, volume in volumes.items():
                (volume.root / "folder00000/new").write_text(str(number))
                samples[files].append(milliseconds(volume, "create", number))
        base = None
        for files, values in samples.items():
            median = show(f"create, with {files:,} files", statistics.median(values), "ms", base)
            base = base or median
        for number in range(settings.rounds * SAMPLES_PER_ROUND):
            run("clrgc", "snapshot", "delete", volumes[settings.files].root, number)
        undo_a_removal(volumes[settings.files])
