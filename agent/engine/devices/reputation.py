"""The paper's asymmetric memory, for a device and for each of its fields.

A field's trust decides when its readings pass again: at once after a lone glitch, and only after
hours of good service once it has fallen. So an On-Off liar gets no say in its quiet phases, and
one bad field leaves the others alone. An external verdict counts against every field.
"""

from math import nan

from agent.engine.devices.device import Device
from agent.engine.devices.fields import FieldRecord
from agent.engine.devices.status import COMPROMISED, OK, Status
from agent.monitor import Flag
from agent.monitor.interface import assess
from agent.settings import Settings
from agent.trust import Reputation

# Trust approaches 1 without reaching it, so from here the record is clean.
FULL_TRUST = 1 - 1e-9
# Each repeat offence is forgiven this many times more slowly, so that a probe that fails every
# noon is not believed every night. An offence fades over days, and is then forgotten.
BACK_OFF = 3.0
OFFENCE_HALF_LIFE = 2 * 86_400.0
RUNAWAY_OFFENCES = 3.0  # it will soon be back within its range, and still be wrong
FORGOTTEN = 0.25
# So many suspect votes are held against a field that goes on to fail: just short of its trust.
MAX_PENDING = 3


class Memory:
    def __init__(self, settings: Settings) -> None:
        self._rule = Reputation(settings.risk, settings.model, settings.guarded)
        self._threshold = settings.model.threshold
        self._repeat_limit = settings.guarded.repeat_limit

    def update(self, device: Device, verdict: Status, seconds: float, now: float) -> None:
        """Take a verdict that comes `seconds` after the one before."""
        if verdict == OK and device.trust == 1:
            return
        trust, device.overrun = self._rule.update(device.trust, device.overrun, verdict, seconds)
        device.distrusted = trust <= self._threshold
        if verdict == COMPROMISED:
            device.note_accusation(now)
        elif not device.overrun:
            device.first_accused = nan
        for record in device.fields:
            self._update_field(record, device.condemned, verdict, seconds)
        is_clean = trust >= FULL_TRUST and all(
            record.trust == 1 and not record.offences for record in device.fields
        )
        device.trust = 1.0 if is_clean else min(trust, FULL_TRUST)

    def _update_field(
        self, record: FieldRecord, condemned: bool, verdict: Status, seconds: float
    ) -> None:
        found = assess(record.channel)
        had_fallen = record.trust <= self._threshold
        if condemned or (verdict == COMPROMISED and found.has_failed):
            own = COMPROMISED
        elif found.flag is Flag.SUSPECT:
            record.pending = min(record.pending + 1, MAX_PENDING)
            return  # it is withheld meanwhile, and may yet turn out to be honest
        else:
            own = OK
        if not had_fallen:
            record.offences *= 0.5 ** (seconds / OFFENCE_HALF_LIFE)
        seconds /= min(BACK_OFF ** max(record.offences - 1, 0), self._repeat_limit)
        held_back = record.pending if own == COMPROMISED and not found.has_glitched else 0
        trust = record.trust
        record.pending = 0
        for _ in range(1 + held_back):
            trust, record.overrun = self._rule.update(trust, record.overrun, own, seconds)
        if trust <= self._threshold and not had_fallen:
            record.offences += RUNAWAY_OFFENCES if found.has_run_away else 1
        record.set_trust(1.0 if trust >= FULL_TRUST else trust, self._threshold)
        if record.offences < FORGOTTEN:
            record.offences = 0.0
