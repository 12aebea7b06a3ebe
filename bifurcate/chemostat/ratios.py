"""Two rivals, each better on one resource: the ratio of supply against those of demand."""

import math
from dataclasses import replace

from bifurcate.chemostat.checks import compare
from bifurcate.chemostat.consumers import Consumer, Sharing
from bifurcate.chemostat.rest_points import isoclines_meet, supply_at
from bifurcate.chemostat.results import Outcome
from bifurcate.chemostat.systems import Chemostat


def ratio_outcome(chemostat: Chemostat, first: Consumer, second: Consumer) -> Outcome | None:
    """Apply the rule in the docstring of `outcome`, or return None if the isoclines coincide."""
    on_s, on_r = sorted((first, second), key=lambda one: one.break_evens[0].lower)
    if isinstance(first, Sharing) and isinstance(second, Sharing):
        if (meeting := isoclines_meet(first, second)) is None:
            return None
        levels = meeting.tolist()
        # A feed rich in a substitutable resource favours the species that needs less of it.
        poor_in_r, rich_in_r = on_s, on_r
    else:
        levels = [on_r.break_evens[0].lower, on_s.break_evens[1].lower]
        # With complementary ones the scarce resource limits, and decides.
        poor_in_r, rich_in_r = on_r, on_s
    supply_s, supply_r = supply_at(chemostat, levels).tolist()
    supply = supply_r / supply_s if supply_s > 0 else math.inf
    demand = {one: float(one.uptake(levels)[1] / one.uptake(levels)[0]) for one in (first, second)}
    # Each sign is 1 if the rival can invade that species' culture.
    signs = compare(supply, demand[poor_in_r]), compare(demand[rich_in_r], supply)
    both = first.name, second.name
    if signs == (0, 0):
        result = Outcome("tie", both, False, "T equals both, so a segment of equilibria is left.")
    elif 0 in signs:
        result = Outcome("tie", both, False, "T equals one of them: two outcomes meet here.")
    elif signs == (1, 1):
        result = Outcome("coexistence", both, False, "Each can invade the other's culture.")
    elif signs == (-1, -1):
        result = Outcome("bistability", both, False, "Neither can invade the other's culture.")
    else:
        winner, side = (poor_in_r, "below") if signs[0] < 0 else (rich_in_r, "above")
        reason = f"T is {side} both, so {winner.name} wins."
        result = Outcome("exclusion", (winner.name,), False, reason)
    facts = (
        f"{on_s.name} needs less S and {on_r.name} less R. The supply ratio is T = {supply:.6g},"
        f" and the demand ratios are {demand[first]:.6g} for {first.name} and"
        f" {demand[second]:.6g} for {second.name}."
    )
    return replace(
        result,
        reason=f"{facts} {result.reason}",
        supply_ratio=supply,
        demand_ratios=(demand[first], demand[second]),
    )
