"""clrgc beside GlusterFS, btrfs and the bare filesystem."""
import contextlib
import statistics
from pathlib import Path

from systems import Bare, Btrfs, Clrgc, Gluster
from workloads import EVERYDAY

SYSTEMS = {
    "msr": lambda folder: Clrgc(folder, "msr"),
    "rgc": lambda folder: Clrgc(folder, "rgc"),
    "gluster": Gluster,
    "btrfs": Btrfs,
    "bare": Bare,
}
UNITS = {**{name: unit for name, (unit, _) in EVERYDAY.items()}, "rebuild": "MiB/s"}


def one_round(system, mebibytes: int, wanted: list[str]) -> dict[str, float | None]:
    rates = {}
    for name, (_, workload) in EVERYDAY.items():
        if name in wanted:
            rates[name] = workload(system.root, mebibytes)
        # Here the large file is still all that there is, and in one piece.
        if name == "rand-read" and "rebuild" in wanted:
            rates["rebuild"] = system.rebuild()
    (system.root / "large").unlink(missing_ok=True)
    return rates


def compare(folder: Path, settings) -> dict[str, dict[str, float]]:
    """The systems take turns within each round, so that a busy minute hurts them alike."""
    samples = {name: {} for name in settings.systems}
    with contextlib.ExitStack() as stack:
        systems = {name: stack.enter_context(SYSTEMS[name](folder / name)) for name in samples}
        for number in range(settings.rounds + 1):
            for name, system in systems.items():
                rates = one_round(system, settings.size, settings.workloads)
                rates = {workload: rate for workload, rate in rates.items() if rate}
                shown = ", ".join(f"{workload} {rate:.0f}" for workload, rate in rates.items())
                print(f"# {f'round {number}' if number else 'warm-up'}, {name}: {shown}", flush=True)
                for workload, rate in rates.items() if number else ():
                    samples[name].setdefault(workload, []).append(rate)
    return {name: {workload: statistics.median(rates) for workload, rates in found.items()}
            for name, found in samples.items()}


def print_table(medians: dict[str, dict[str, float]]) -> None:
    base = medians.get("gluster", {})
    print("| workload | " + " | ".join(medians) + " |\n|---|" + "---:|" * len(medians))
    for workload, unit in UNITS.items():
        cells = []
        for rates in medians.values():
            cell = f"{rates[workload]:,.0f}" if workload in rates else ""
            if cell and workload in base and rates is not base:
                cell += f" ({rates[workload] / base[workload]:.1f}×)"
            cells.append(cell)
        if any(cells):
            print(f"| {workload}, {unit} | " + " | ".join(cells) + " |")
