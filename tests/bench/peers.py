"""clrgc beside GlusterFS, btrfs, libfuse's passthrough and the bare filesystem."""
import contextlib
import functools
import statistics
from pathlib import Path

from disks import DEFAULT
from systems import Bare, Btrfs, Clrgc, Earlier, Gluster, Passthrough, Snapshotted
from workloads import BASIC, EVERYDAY

SYSTEMS = {
    "msr": lambda folder: Clrgc(folder, "msr"),
    "rgc": lambda folder: Clrgc(folder, "rgc"),
    **{options: functools.partial(Clrgc, layout=DEFAULT, options=options)
       for options in ("defaults", "fsync=file", "writeback", "compress=zstd")},
    "snapshots": functools.partial(Snapshotted, layout=DEFAULT),
    "earlier": functools.partial(Earlier, layout=DEFAULT),
    "passthrough": Passthrough,
    "gluster": Gluster,
    "btrfs": Btrfs,
    "bare": Bare,
}
UNITS = {**{name: unit for name, (unit, _) in EVERYDAY.items()}, "rebuild": "MiB/s"}
# For each part: the system that the others are measured by, all of them, and the workloads.
LINEUPS = {
    "peers": ("gluster", ["msr", "rgc", "gluster", "bare"], [*BASIC, "rebuild"]),
    "btrfs": ("btrfs", ["defaults", "fsync=file", "writeback", "passthrough", "btrfs"],
              list(EVERYDAY)),
    "features": ("defaults", ["defaults", "snapshots", "compress=zstd"], list(EVERYDAY)),
}


def one_round(system, mebibytes: int, wanted: list[str]) -> dict[str, float | None]:
    rates = {}
    for name, (_, workload) in EVERYDAY.items():
        if name in wanted:
            system.prepare()
            rates[name] = workload(system.root, mebibytes)
        # Here the large file is still all that there is, and in one piece.
        if name == "rand-read" and "rebuild" in wanted:
            rates["rebuild"] = system.rebuild()
    system.empty()
    return rates


def compare(folder: Path, settings, part: str) -> dict[str, dict[str, float]]:
    """The systems take turns within each round, so that a busy minute hurts them alike."""
    _, usual_systems, usual_workloads = LINEUPS[part]
    samples = {name: {} for name in settings.systems or usual_systems}
    with contextlib.ExitStack() as stack:
        systems = {name: stack.enter_context(SYSTEMS[name](folder / name)) for name in samples}
        for number in range(settings.rounds + 1):
            for name, system in systems.items():
                rates = one_round(system, settings.size, settings.workloads or usual_workloads)
                rates = {workload: rate for workload, rate in rates.items() if rate}
                shown = ", ".join(f"{workload} {rate:.0f}" for workload, rate in rates.items())
                print(f"# {f'round {number}' if number else 'warm-up'}, {name}: {shown}", flush=True)
                for workload, rate in rates.items() if number else ():
                    samples[name].setdefault(workload, []).append(rate)
    return {name: {workload: statistics.median(rates) for workload, rates in found.items()}
            for name, found in samples.items()}


def print_table(medians: dict[str, dict[str, float]], part: str) -> None:
    peer = LINEUPS[part][0]
    base = medians.get(peer, {})
    ratios = {name: {workload: rate / base[workload] for workload, rate in rates.items() if workload in base}
              for name, rates in medians.items() if name != peer}
    print("| workload | " + " | ".join(medians) + " |\n|---|" + "---:|" * len(medians))
    for workload, unit in UNITS.items():
        cells = []
        for name, rates in medians.items():
            cell = f"{rates[workload]:,.0f}" if workload in rates else ""
            if ratio := ratios.get(name, {}).get(workload):
                cell += f" ({ratio:.{2 if ratio < 2 else 1}f}×)"
            cells.append(cell)
        if any(cells):
            print(f"| {workload}, {unit} | " + " | ".join(cells) + " |")
    means = [f"{statistics.geometric_mean(ratios[name].values()):.2f}×" if ratios.get(name) else ""
             for name in medians]
    print("| geometric mean | " + " | ".join(means) + " |")
