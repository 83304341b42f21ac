"""The problem, its exact solution for the slab, and what the paper takes on physical grounds."""

from symstefan import Derivation

from ..inward_freezing import exact_slab

d = Derivation(
    "dewynne-hill-1984",
    "Dewynne & Hill, On an integral formulation for moving boundary problems, Quart. Appl. Math. (1984)",
    problem="inward-solidification",
)
d.let("c", "T")
d.definition("1.1", "c_t = c_rr + 2*c_r/r")
d.definition("3.1", "c_t = c_rr + c_r/r")
d.definition("3.10", "c_t = c_rr")
d.definition("1.2", "c(1, t) + beta*c_r(1, t) = 1, c(R(t), t) = 0")
d.definition("1.3", "c_r(R(t), t) = -alpha*R'(t), R(0) = 1")
d.definition("1.7", "c0 = c_pss, R0 = R_pss")
d.definition("1.10", "c = c0 + c1/alpha + O(1/alpha^2)")
d.definition("2.7", "c(r, t) = c_star(r, R)")
d.let("S3(x)", "1 + 2*beta - 3*x^2 - 2*(beta - 1)*x^3", equations="1.8")
d.let("S2(x)", "2*x^2*log(x) + (1 + 2*beta)*(1 - x^2)", equations="3.2")
d.let("S1(x)", "1 + 2*beta - 2*(1 + beta)*x + x^2", equations="3.11")

exact = exact_slab(d, root="3.22", field_and_front="3.20 3.21")
d.assume("0 < R(t) < 1")
d.example(exact)
d.symbols("t_c")
bounded, rising = d.suppose("0 <= c <= 1"), d.suppose("c_t >= 0")
