"""Ballyk and Wolkowicz's thresholds: when more of a poor resource destroys a population."""

import math

from bifurcate.chemostat.checks import compare
from bifurcate.chemostat.consumers import Sharing, consumers_of
from bifurcate.chemostat.growth import Substitutable
from bifurcate.chemostat.results import Enrichment
from bifurcate.chemostat.systems import Chemostat, checked_chemostat, index_of


def enrichment_thresholds(chemostat: Chemostat, species: str = "x1") -> Enrichment:
    """Return the thresholds of Theorem 2.2 for this species alone, where mS > D > mR.

    The species breaks even on the line R = r (S - lambda), with r = -delta/lambda and
    delta = aR D/(mR - D). With k = (DR yR mS aR)/(DS yS mR aS), its equilibria have
    R0 = R (1 + (S0 - S)/(k S)). They meet washout at R1 = r (S0 - lambda). If k S0 < S0 - lambda
    they first fold, at R2 = r (sqrt(S0) - sqrt(lambda (1 - k)))^2/k. The biomass peaks at
    S = sqrt(S^c S0), where S^c = mR aS/(mS - mR). The paper has DS = DR = D.
    """
    checked_chemostat(chemostat, Substitutable, "substitutable resources")
    consumer = consumers_of(chemostat)[index_of(chemostat, species)]
    assert isinstance(consumer, Sharing)
    on_s, on_r = consumer.kinetics.laws
    neutral = None
    if compare(on_s.maximum, on_r.maximum) > 0:
        neutral = on_r.maximum * on_s.half_saturation / (on_s.maximum - on_r.maximum)
    if compare(on_r.maximum, consumer.removal) >= 0:
        reason = "Growth on R alone can match removal, so more R never destroys the population."
        return Enrichment(reason, neutral)
    if neutral is None or consumer.break_evens[0].lower == math.inf:
        return Enrichment(f"{species} cannot match its removal on any feed.", neutral)
    return _thresholds(chemostat, consumer, neutral)


def _thresholds(chemostat: Chemostat, consumer: Sharing, neutral: float) -> Enrichment:
    feed_s, feed_r = chemostat.feed
    level = consumer.break_evens[0].lower
    slope = float(-consumer.isocline[0] / consumer.isocline[1])
    pull = consumer.maxima * consumer.affinities / consumer.yields(chemostat.feed)
    ratio = float(pull[0] / chemostat.dilution[0] / (pull[1] / chemostat.dilution[1]))
    meeting = fold_s = fold_r = washout_r = peak = None
    if compare(ratio, 1) < 0:
        meeting = level / (1 - ratio), slope * level * ratio / (1 - ratio)
        root = math.sqrt(level * (1 - ratio))
        if compare(feed_r, meeting[1]) > 0:
            fold_s = (root + math.sqrt(ratio * feed_r / slope)) ** 2
        if compare(feed_s, meeting[0]) > 0:
            fold_r = slope * (math.sqrt(feed_s) - root) ** 2 / ratio
    if compare(feed_s, level) <= 0:
        reason = f"S0 is not above the break-even, {level:.6g}, so no R0 allows survival."
    else:
        washout_r = slope * (feed_s - level)
        reason = f"Washout is stable for R0 above {washout_r:.6g}" + (
            ", and the population fades to zero there."
            if fold_r is None
            else f", but the population can last to {fold_r:.6g}, where it collapses."
        )
        if compare(best_s := math.sqrt(neutral * feed_s), level) > 0:
            best_r = slope * (best_s - level)
            size = chemostat.dilution[0] * (feed_s - best_s) / consumer.uptake([best_s, best_r])[0]
            peak = best_r * (1 + (feed_s - best_s) / (ratio * best_s)), float(size)
    washout_s = level + feed_r / slope
    return Enrichment(reason, neutral, washout_r, fold_r, washout_s, fold_s, peak, meeting)
