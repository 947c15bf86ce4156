"""The names that scripts for electricity meters give to their values."""

import re

from agent.formats.fields.units import Meaning
from agent.formats.naming import known, tokens_of
from agent.vocabulary import Certainty

_DIRECTION = r"(?:in|out|import|export|consumed|delivered|bezug|einspeisung|lieferung)"
_TARIFF = r"(?:_(?:t[0-9]|ht|nt|tariff?_?[0-9]))?"
_PHASE = r"(?:_?(?:p|l|phase_?)[123])"
_OBIS = r"(?:obis_)?(?:1_0_)?"
_NAMES = {
    # OBIS codes have the form quantity.type.tariff; type 8 is a total, and 7 a present value.
    "energy": rf"(?:total|e|kwh|meter|zaehlerstand)_{_DIRECTION}{_TARIFF}|total_t[0-9]"
    rf"|(?:import|export)(?:_active)?|zaehlerstand|{_OBIS}[12]_8_[0-9]",
    "power": rf"p_(?:in|out)|curr?_w|p_l[123]|{_OBIS}(?:[12]|[246][12]|[1357]6)_7_0",
    "voltage": rf"u{_PHASE}|{_OBIS}[357]2_7_0",
    "current": rf"(?:curr?|i|strom){_PHASE}|{_OBIS}[357]1_7_0",
    "frequency": rf"hz|{_OBIS}14_7_0",
}
_PATTERNS = [(quantity, re.compile(names)) for quantity, names in _NAMES.items()]


def meter_meaning(name: str) -> Meaning | None:
    """A guess, because each script chooses its own names and scales.

    >>> [meter_meaning(name).field.quantity for name in ("Total_in", "16_7_0", "Curr_p2")]
    ['energy', 'power', 'current']
    """
    joined = "_".join(tokens_of(name))
    for quantity, pattern in _PATTERNS:
        if pattern.fullmatch(joined):
            return known(name, quantity).with_certainty(Certainty.GUESSED)
    return None
