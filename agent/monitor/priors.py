"""Chooses a field's prior: that of its quantity in `agent.quantities`, with the user's rules.

A quantity that is not recognised gets no limits and no model, so it accuses nobody unless the user
gives it a range or a tolerance.
"""

from dataclasses import replace
from functools import lru_cache
from math import inf

from agent.monitor.options import Rules
from agent.quantities import QUANTITIES, UNRECOGNISED
from agent.quantities import Prior as Prior
from agent.vocabulary import HOUR, Field, Kind

# Nothing measures more than this. Keeping larger numbers out keeps every square finite.
HUGE = 1e30
_PLAIN = Prior()
_SAFETY_WORDS = {"gas", "smoke", "co", "monoxide", "leak"}
_OPTED_IN_STILL = 8 * HOUR


@lru_cache(maxsize=256)
def prior_of(field: Field, rules: Rules) -> Prior:
    """Return what is known of a field, with what the user has said in its place."""
    if field.kind is Kind.BOOLEAN:
        return _PLAIN
    known = QUANTITIES.get(field.quantity)
    if known is not None and known.kind is field.kind:
        prior = known.prior
    else:
        prior = _PLAIN if field.kind is Kind.COUNTER else UNRECOGNISED
    if field.kind is Kind.LEVEL and _SAFETY_WORDS & set(field.quantity.split("_")):
        prior = replace(prior, is_safety=True)
    if field.kind is Kind.LEVEL and rules.tolerance is not None:
        still = min(prior.least_still, _OPTED_IN_STILL)
        prior = replace(prior, tolerance=rules.tolerance, least_still=still, recognised=True)
    if rules.span is not None:
        low, high = rules.span
        prior = replace(prior, low=low, high=high, reachable=-inf, baseline=-inf, recognised=True)
    return prior
