"""The Hopf point of one species with a variable yield: Arino, Pilyugin and Wolkowicz, 2.1."""

import math
from typing import Literal

from bifurcate.chemostat.checks import TIE, compare, positive
from bifurcate.chemostat.consumers import Simple, consumers_of
from bifurcate.chemostat.laws import Law, quotient_derivatives
from bifurcate.chemostat.results import Hopf, Threshold
from bifurcate.chemostat.systems import Chemostat, checked_chemostat, index_of


def hopf_point(chemostat: Chemostat, species: str = "x1") -> Hopf:
    """Return the feed above which this species, alone, has an unstable equilibrium (Theorem 2.6).

    With uptake u = g/Y and everything taken at the lower break-even lambda, the point needs
    u' < 0 < g'. It is at S0 = lambda - u/u', with x = -D/u' and frequency sqrt(x u g'). Then

        C_H = u'' (u' g' + u g'') - u g' u''',
        C-hat_H = h''' u + 2 h'' u' - h'' g'' u/g',  with the isocline h = D (S0 - S)/u,

    both have the sign of the first Lyapunov coefficient. The chemostat's own feed is not used.
    """
    consumer = resident_of(chemostat, species)
    level, upper = consumer.break_evens[0]
    if level == upper:
        return Hopf(f"{species} never grows faster than it is removed.")
    uptake = consumer.uptake_derivatives(level, 3)
    value, slope, bend, twist = uptake
    growth_slope, growth_bend = (consumer.laws[0].derivative(level, order) for order in (1, 2))
    if slope * level >= -TIE * value:
        return Hopf(f"Uptake does not fall at the break-even, {level:.6g}, so no feed gives one.")
    if growth_slope * level <= TIE * consumer.removal:
        return Hopf(f"Growth is flat at the break-even, {level:.6g}: the point is degenerate.")
    (dilution,) = chemostat.dilution
    feed = level - value / slope
    isocline = quotient_derivatives([dilution * (feed - level), -dilution, 0, 0], uptake)
    terms = bend * slope * growth_slope, bend * value * growth_bend, -value * growth_slope * twist
    criticality: Literal["supercritical", "subcritical", "degenerate"]
    if abs(sum(terms)) <= TIE * sum(map(abs, terms)):
        criticality, sign = "degenerate", "zero"
    elif sum(terms) < 0:
        criticality, sign = "supercritical", "negative"
    else:
        criticality, sign = "subcritical", "positive"
    return Hopf(
        f"Uptake falls at the break-even, so stability is lost at S0 = {feed:.9g}."
        f" C_H is {sign}: the point is {criticality}.",
        feed=feed,
        resource=level,
        population=isocline[0],
        frequency=math.sqrt(isocline[0] * value * growth_slope),
        coefficient=sum(terms),
        isocline_coefficient=isocline[3] * value
        + isocline[2] * (2 * slope - growth_bend * value / growth_slope),
        criticality=criticality,
    )


def hopf_yield(chemostat: Chemostat, power: float, species: str = "x1") -> Threshold:
    """Return the c/b above which the yield b + c S^power makes the lone equilibrium unstable.

    This is (17) for any growth law, feed and power n. With w = g'/g + 1/(S0 - lambda) at the lower
    break-even lambda, c/b = w/(lambda^(n - 1) (n - w lambda)). The species' own yield is not used.
    """
    consumer = resident_of(chemostat, species)
    power = positive(power, "the power")
    (level, upper), (feed,) = consumer.break_evens[0], chemostat.feed
    if level == upper or compare(level, feed) >= 0:
        return Threshold(None, f"{species} does not outgrow its removal below the feed.")
    needed = level * (consumer.laws[0].derivative(level) / consumer.removal + 1 / (feed - level))
    if compare(power, needed) <= 0:
        return Threshold(
            None, f"No such yield is steep enough: the power must exceed {needed:.6g}."
        )
    ratio = needed / (level**power * (power - needed))
    return Threshold(ratio, f"The equilibrium is unstable for c/b above {ratio:.9g}.")


def resident_of(chemostat: Chemostat, name: str) -> Simple:
    """Return a species of system (13), by name."""
    checked_chemostat(chemostat, Law, "one resource and no storage")
    consumer = consumers_of(chemostat)[index_of(chemostat, name)]
    assert isinstance(consumer, Simple)
    return consumer
