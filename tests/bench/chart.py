"""Draws each system's speed as a multiple of GlusterFS's, on a logarithmic axis."""
import math

COLOURS = {"msr": "#1f62b0", "rgc": "#7db4e8", "btrfs": "#d9822b", "bare": "#9a9a9a"}
LEFT, DECADE, BAR, GAP, TOP = 90, 150, 11, 12, 50


def draw(medians: dict[str, dict[str, float]]) -> str:
    base = medians["gluster"]
    systems = [name for name in COLOURS if name in medians]
    height = TOP + len(base) * (len(systems) * BAR + GAP) + 20
    parts = ['<rect width="100%" height="100%" fill="white"/>',
             f'<text x="{LEFT}" y="16" font-weight="bold">Times as fast as GlusterFS 8+4</text>']
    for place, name in enumerate(systems):
        x = LEFT + 80 * place
        parts.append(f'<rect x="{x}" y="26" width="10" height="10" fill="{COLOURS[name]}"/>'
                     f'<text x="{x + 14}" y="35">{name}</text>')
    for power in range(4):
        x = LEFT + power * DECADE
        parts.append(f'<path d="M{x} {TOP - 5}V{height - 22}" stroke="#ccc"/>'
                     f'<text x="{x}" y="{height - 8}" text-anchor="middle">{10 ** power}×</text>')
    y = TOP
    for workload, slowest in base.items():
        parts.append(f'<text x="{LEFT - 6}" y="{y + 2 * BAR + 3}" text-anchor="end">{workload}</text>')
        for name in systems:
            if workload in medians[name]:
                ratio = medians[name][workload] / slowest
                width = max(1, round(DECADE * math.log10(ratio)))
                parts.append(f'<rect x="{LEFT}" y="{y}" width="{width}" height="{BAR - 1}" '
                             f'fill="{COLOURS[name]}"/><text x="{LEFT + width + 4}" y="{y + 9}" '
                             f'font-size="10">{ratio:.1f}</text>')
            y += BAR
        y += GAP
    return (f'<svg xmlns="http://www.w3.org/2000/svg" width="{LEFT + 4 * DECADE}" height="{height}" '
            'font-family="sans-serif" font-size="12">\n' + "\n".join(parts) + "\n</svg>\n")
