"""The depth on the axis by Kozlov's model and by the plane solution, against the true problem."""

import symstefan

MOMENTS = [0.25, 0.5, 1, 2, 4, 8]
"""sqrt(a1 tau)/R, for the default soil, where R^2/a1 is a million seconds."""


def text() -> str:
    times = [1e6 * moment**2 for moment in MOMENTS]
    truth = symstefan.values("frozen-bulb", tau=times, r=0, digits=3)
    if truth.failures:
        raise next(iter(truth.failures.values()))
    model = symstefan.values("kozlov-disc", tau=times, digits=6).array("xi")
    plane = symstefan.values("frozen-ground", tau=times).array("xi")
    lines = [
        "| sqrt(a1 tau)/R | `frozen-bulb` (m) | `kozlov-disc` (m) | Its error | `frozen-ground` (m) | Its error |",
        "|--:|--:|--:|--:|--:|--:|",
    ]
    for moment, true, *others in zip(MOMENTS, truth.array("depth"), model, plane, strict=True):
        cells = [f"{other:.3f} | {other / true - 1:+z.1%}" for other in others]
        lines.append(f"| {moment} | {true:.3f} | {' | '.join(cells)} |")
    return "\n".join(lines)
