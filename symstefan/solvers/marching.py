"""One run of the spectral method, from the small-time solution past every moment that is asked for."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from flint import arb, fmpq
from scipy.optimize import brentq

from symstefan.errors import NoAnswerError
from symstefan.precise.precision import working_precision
from symstefan.solvers.chebyshev import Array, grid
from symstefan.solvers.collocation import Collocation, State, spreading
from symstefan.solvers.formulas import BITS, exact
from symstefan.solvers.interface import Progress
from symstefan.solvers.opening import opening
from symstefan.solvers.profiles import Profiles
from symstefan.solvers.radau import NODES, STAGES, Clock, Step, take_step
from symstefan.solvers.runs import NeverReachedError, Target, describe
from symstefan.solvers.snapshot import Ending, Moment, limit_of
from symstefan.solvers.strip import Edge

MAX_STEPS = 3000
_LOOSEST = 1e-4
_ROUNDING = 1e-14
_SHORTEST_STEP = 1e-9
_LONGEST_STEP = 3.0
# A run gives up on a gap this small, or on a time this late, each against its first scale.
_NARROWEST, _LATEST = 1e-80, 1e30
_ENDING_SPACING = 0.5

Gap = tuple[Edge, Edge]


@dataclass(frozen=True)
class Effort:
    """`tolerance` is relative. The run starts at the fraction `earliest` of the first time scale."""

    tolerance: float
    earliest: float
    fewest_points: int
    most_points: int


def march(
    system: Collocation, targets: Iterable[Target], effort: Effort, progress: Progress
) -> dict[Target, Moment | NoAnswerError]:
    """The solution at each target, none of which is the start."""
    with np.errstate(all="ignore"):
        return _March(system, targets, effort).run(progress)


class _March:
    """The clock is the logarithm of time, or of the gap whose logarithm changes fastest."""

    def __init__(self, system: Collocation, targets: Iterable[Target], effort: Effort) -> None:
        self.system, self.strip, self.effort = system, system.strip, effort
        self.waiting = list(targets)
        self.found: dict[Target, Moment | NoAnswerError] = {}
        self.time_scale = self.first_time_scale()
        self.state, self.rates = opening(system, self.time_scale * effort.earliest)
        self.growth = np.zeros(self.state.size)
        self.gap: Gap | None = None
        self.length = 0.25
        self.breaks = [time for time in self.strip.breaks if time > self.state.time]
        self.last_break = 0.0
        self.nearest = 0.0
        self.doubt = effort.tolerance
        self.closing: list[Step] = []

    def first_time_scale(self) -> float:
        strip = self.strip
        lengths = [upper.place - lower.place for lower, upper in zip(strip.edges, strip.edges[1:], strict=False)]
        lengths += [t.value - strip.starts[t.scalar] for t in self.waiting if t.scalar in strip.fronts]
        fastest = max(layer.diffusivity for layer in strip.layers)
        times = [float(target.value) for target in self.waiting if target.scalar is None]
        times += [*strip.breaks, *(float(length) ** 2 / fastest for length in lengths if length != 0)]
        if not 1e-100 < (scale := min(times, default=1.0)) < 1e100:
            raise NoAnswerError("its first time scale is outside the range from 1e-100 to 1e100. Rescale the problem")
        return scale

    def run(self, progress: Progress) -> dict[Target, Moment | NoAnswerError]:
        ending: NoAnswerError | None = None
        for _ in range(MAX_STEPS):
            if not self.waiting or ending:
                break
            self.choose_clock()
            if (step := self.advance()) is None:
                break
            self.collect(step)
            ending = self.ending(step)
            progress(self.nearness(max))
        else:
            ending = NoAnswerError(f"the spectral method stopped after {MAX_STEPS:,} steps, {self.whereabouts()}")
        ending = ending or NoAnswerError(f"the spectral method cannot follow the solution {self.whereabouts()}")
        return self.found | dict.fromkeys(self.waiting, ending)

    def whereabouts(self) -> str:
        places = ", ".join(describe(self.strip, index, self.state.places[index]) for index in self.strip.fronts)
        return f"at {self.strip.t} = {self.state.time:.10g}, where {places}"

    def nearness(self, pick: object = min) -> float:
        """How far the run has come towards the nearest target (`min`) or the furthest (`max`), from 0 to 1."""
        shares = [1.0] if not self.waiting or (self.found and pick is min) else []
        for target in self.waiting:
            if target.scalar is None:
                shares.append((self.state.time / float(target.value)) ** 0.5)
            else:
                start = self.strip.starts[target.scalar]
                shares.append(abs(float((self.state.places[target.scalar] - start) / (target.value - start))))
        return min(1.0, max(shares) if pick is min else min(shares))

    def clock(self, gap: Gap | None) -> tuple[Clock, float]:
        """A clock, and the rate of its logarithm by the present one's."""
        units = np.eye(len(self.state.places) + 1)
        if gap is None:
            weights, value = units[-1], self.state.time
        else:
            weights, value = (
                spreading(*gap, units)[:, 0],
                float(gap[1].at(self.state.places) - gap[0].at(self.state.places)),
            )
        rate = float(weights @ self.state.tail(self.rates)) / value
        return Clock(weights, value, 1 if rate > 0 else -1), abs(rate)

    def choose_clock(self) -> None:
        paces = {gap: self.clock(gap)[1] for gap in [None, *self.strip.gaps]}
        fastest = max(paces, key=paces.__getitem__)
        if paces[fastest] > 1.3 * paces[self.gap]:
            self.gap, pace = fastest, paces[fastest]
            self.rates, self.growth, self.length = self.rates / pace, self.growth / pace, self.length * pace
            self.closing = []

    def tolerance(self) -> float:
        """An error made early on, or just after the data have changed, fades before any target."""
        self.nearest = max(self.nearest, self.nearness())
        weight = self.nearest * (1 - self.last_break / self.state.time) ** 0.5
        return min(_LOOSEST, self.effort.tolerance / max(weight, 1e-300))

    def advance(self) -> Step | None:
        """Take the next step, as long as the tolerance allows, and move the state to its end."""
        tolerance = self.tolerance()
        while self.length > 1e-3 * _SHORTEST_STEP:
            state, length = self.state, self.length
            times = length * NODES[:, None]
            guess = self.rates * np.expm1(self.growth * times + 1e-30 * times) / (self.growth + 1e-30)
            epoch = (state.time + min([2 * state.time, *self.breaks])) / 2
            step = take_step(self.system, state, self.clock(self.gap)[0], length, guess, epoch, tolerance)
            if step is None or not self.is_physical(step):
                self.length, self.growth = length / 3, self.growth / 2
                continue
            end = state.moved(step.changes[-1])
            # Only a step that holds a target needs its full accuracy between the nodes.
            between = any(self.passes(target, end) for target in self.waiting)
            allowed = max(30 * self.effort.tolerance if between else min(1e3 * tolerance, _LOOSEST), 10 * step.noise)
            factor = 0.85 * (allowed / max(step.error, 1e-300)) ** (1 / STAGES)
            self.length = min(length * np.clip(factor, 0.2, 2.5), _LONGEST_STEP)
            if step.error > allowed and length > _SHORTEST_STEP:
                continue
            if self.breaks and end.time > self.breaks[0] * (1 + _ROUNDING):
                self.length = length * self.fraction(step, Target(None, exact(self.breaks[0])))
                continue
            needed = self.points_needed(end, max(tolerance / 10, _ROUNDING / 4, step.noise / 10), step.scales[0])
            if any(new > len(field) for new, field in zip(needed, end.fields, strict=True)):
                self.resize([max(new, len(field)) for new, field in zip(needed, end.fields, strict=True)])
                self.length = min(length, self.length)
                continue
            self.accept(step, end)
            self.resize(needed)
            return step
        return None

    def is_physical(self, step: Step) -> bool:
        shifts = step.state.tail(step.changes)
        opened = all((step.state.distance(*gap, shifts) > 0).all() for gap in self.strip.gaps)
        return opened and bool((np.diff(shifts[:, -1], prepend=0) > 0).all())

    def accept(self, step: Step, end: State) -> None:
        earlier, self.rates, self.state = step.rates(0.5), step.rates(1), end
        ratios = self.rates / earlier
        for part in end.slices:
            ratios[part] = np.abs(self.rates[part]).max() / np.abs(earlier[part]).max()
        self.growth = np.clip(np.nan_to_num(2 * np.log(ratios) / step.length), -3, 3)
        self.doubt += step.noise * step.changes[-1, -1] / end.time * self.nearest
        if self.breaks and end.time >= self.breaks[0] * (1 - _ROUNDING):
            self.last_break = min(self.breaks.pop(0), end.time)
            self.length, self.closing = 1e-6, []

    def points_needed(self, state: State, tolerance: float, amplitude: float) -> list[int]:
        """For each layer, more points if its last Chebyshev coefficients are too large, and fewer if many are idle."""
        needed = []
        for field in state.fields:
            size = len(field)
            sizes = np.abs(grid(size).to_coefficients @ field) / amplitude
            if sizes[-3:].max() > tolerance:
                size += max(4, size // 6)
            elif sizes[-3 - size // 4 :].max() < tolerance / 3:
                size -= size // 6
            needed.append(int(np.clip(size, self.effort.fewest_points, self.effort.most_points)))
        return needed

    def resize(self, sizes: list[int]) -> None:
        def resampled(values: Array, size: int) -> Array:
            return values if len(values) == size else grid(len(values)).interpolate(values, grid(size).points)

        def vector(whole: Array) -> Array:
            parts = [resampled(whole[part], size) for part, size in zip(self.state.slices, sizes, strict=True)]
            return np.concatenate([*parts, self.state.tail(whole)])

        self.rates, self.growth = vector(self.rates), vector(self.growth)
        self.state = replace(self.state, fields=tuple(map(resampled, self.state.fields, sizes)))

    def shortfall(self, target: Target, state: State) -> fmpq:
        return target.value - (exact(state.time) if target.scalar is None else state.places[target.scalar])

    def passes(self, target: Target, state: State) -> bool:
        start = 0 if target.scalar is None else self.strip.starts[target.scalar]
        return bool(self.shortfall(target, state) * (target.value - start) <= 0)

    def fraction(self, step: Step, target: Target) -> float:
        """Where in the step a target lies."""
        shortfall, column = float(self.shortfall(target, step.state)), -1 if target.scalar is None else target.scalar

        def missing(fraction: float) -> float:
            return shortfall - (step.state.tail(step.change(fraction))[column] if fraction else 0)

        return brentq(missing, 0, 1, xtol=1e-17, rtol=1e-15) if np.sign(missing(0)) != np.sign(missing(1)) else 1.0

    def collect(self, step: Step) -> None:
        for target in self.waiting:
            if self.passes(target, self.state):
                self.found[target] = Profiles(self.system, step, self.fraction(step, target), self.doubt, target)
        self.waiting = [target for target in self.waiting if target not in self.found]

    def ending(self, step: Step) -> NoAnswerError | None:
        """Why the solution goes no further, once that is clear. Targets that are its very end are settled."""
        if self.state.time > _LATEST * self.time_scale and all(t.scalar is not None for t in self.waiting):
            return NeverReachedError(f"the front does not get there: it is still short of it {self.whereabouts()}")
        clock = self.clock(self.gap)[0]
        if self.gap is None or clock.sign > 0:
            return None
        self.closing.append(step)
        lower, upper = self.gap
        places = list(self.state.places)
        moving, still = (lower, upper) if upper.front is None else (upper, lower)
        places[moving.front] = still.at(self.state.places)  # type: ignore[index]
        ends_here = [t for t in self.waiting if t == Target(moving.front, still.place) and still.front is None]
        if clock.value < _NARROWEST * np.sqrt(self.time_scale * self.strip.layers[0].diffusivity):
            kind = NeverReachedError if ends_here == self.waiting else NoAnswerError
            return kind(f"the front slows without end, and was followed no further than {self.whereabouts()[3:]}")
        if sum(step.length for step in self.closing) < 3 * _ENDING_SPACING + 4:
            return None
        snapshots = [self.earlier(count * _ENDING_SPACING) for count in (3, 2, 1, 0)]
        with working_precision(BITS):
            time = limit_of([snapshot.time for snapshot in snapshots])
            if not time.rad() < 1.5 * snapshots[-1].time.rad() or not time.mid() - self.state.time < 1e-6 * time.mid():
                return None
            # Places short of the end, and times before it, are still to come.
            for target in set(self.waiting) - set(ends_here):
                if (
                    not arb(target.value) > time
                    if target.scalar is None
                    else target.scalar == moving.front and still.front is None
                ):
                    return None
        self.found |= dict.fromkeys(ends_here, Ending(snapshots, tuple(places)))
        self.waiting = [target for target in self.waiting if target not in self.found]
        return NeverReachedError(
            f"the solution ends before that, at {self.strip.t} = {float(time):.10g}, "
            f"where {describe(self.strip, moving.front, places[moving.front])}"  # type: ignore[arg-type, index]
        )

    def earlier(self, back: float) -> Profiles:
        """The solution when the closing gap was exp(back) times as wide."""
        for step in reversed(self.closing):
            if back <= step.length:
                break
            back -= step.length
        return Profiles(self.system, step, 1 - back / step.length, self.doubt, None)
