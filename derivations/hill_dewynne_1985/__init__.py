"""Hill & Dewynne (1985): an integral formulation of inward freezing, with its bounds and its extensions.

The paper's lambda is `geometry`. Q(x) = K(1, x) + beta and W(x) = x^geometry Q(x) come from the catalogue's entry.
"""

from symstefan import Derivation

from . import bounds, iteration, reaction, series, several_phases

d = Derivation(
    "hill-dewynne-1985",
    "Hill & Dewynne, an integral formulation for moving boundary problems, Bull. Austral. Math. Soc. (1985)",
    problem="inward-solidification",
)
bounds.add(d.section())
iteration.add(d.section("0 < R < 1", clock="R"))
series.add(d.section())
reaction.add(d.section("k > 0", problem="inward-reaction"))
several_phases.add_two_fronts(d.section())
several_phases.add_two_phases(d.section())
