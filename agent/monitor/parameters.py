"""Every tuned number of the monitor, with its unit and its reason.

Sizes are in tolerances: multiples of the smallest error that matters for the quantity (1.5 °C,
6 % of humidity). Times are in seconds. Facts about single quantities are in
`agent.quantities`.
"""

from agent.monitor.options import Sensitivity
from agent.vocabulary import DAY, HOUR, MINUTE

# Every limit that is learned or counted in tolerances is multiplied by this.
LIMIT_FACTOR = {Sensitivity.LOW: 1.5, Sensitivity.NORMAL: 1.0, Sensitivity.HIGH: 0.75}

# --- The pace of a home, which several checks share
HOLD_SECONDS = 30 * MINUTE  # air changes little in less, so a reading holds for so long
CALM_SECONDS = HOUR  # air shows a change within this, or that one is over
SWING_MEMORY = 3 * HOUR  # a room's own swings last about so long
RETURN_SECONDS = 4 * HOUR  # of calm that end a fault; heating can hide one for hours
DAILY_CYCLE = DAY  # what has not shown in this time is no part of daily life
MEAN_MEMORY = 5 * DAY  # slow beside a two-day fault, and quick beside a season
HABIT_MEMORY = 14 * DAY  # weekly habits stay, and last season's go
RETURN_SHARE = 0.5  # of its size, that a departure must have come back by
ROOMS_APART = 4.0  # tolerances by which the rooms of one home may differ

# --- Warm-up and cadence
WARM_UP_SAMPLES = 48  # enough to have seen a sensor's noise
GUESS_FITS = 6  # samples in a row that bear out a doubtful guess at the quantity
GAP_GROWTH = 2.0  # one long gap may be an outage, so it raises the usual gap by this at most
RESOLUTION_GROWTH = 1.02  # for each larger step, so that one odd value is forgotten
FLOAT_ERROR = 1e-9  # a smaller step is only rounding
STEP_GAIN = 0.01  # of the mean step, which so spans about a day
ON_CHANGE_STEPS = 1.5  # last digits in the mean step of a sensor that reports each change
ECHO_SECONDS = 5.0  # within this a radio or a bridge repeats a report
CACHED_REPORTS = 6  # and so many repeats may come from a bridge's cache
OUTAGE_GAPS = 2.0  # usual gaps after which a reading no longer says what is true now
LAPSE_GAPS = 6.0  # reports that fail to come, before that is more than chance
LEAST_LAPSE = 6 * HOUR  # a field that is sent on change may rest so long
LONGEST_REST = 25 * HOUR  # and one that is not about the air, for a daily report
LONGEST_BREAK = 365 * DAY  # stands for a break of unknown length

# --- Envelopes: the largest honest value of a statistic
HABIT_FACTOR = 1.3  # by which something must exceed the largest honest one of its kind
LESSON_SECONDS = 6 * HOUR  # news waits so long, and is dropped if a fault shows meanwhile
LESSON_SHARE_OF_AGE = 0.125  # a young channel has little to lose, and learns sooner
ENVELOPE_GAIN = 0.5  # one freak event moves an envelope half way, and a habit all the way
CAUTION = 2.0  # a new envelope is widened by this many times itself, which halves each day,
CAUTION_OF_FLOOR = 0.5  # and a floor by this share of that
MATURE_SECONDS = 7 * DAY  # until then, drift and crowds need more evidence,
MAX_IMMATURITY = 2.0  # up to this many times
ROOM_SWING = 1.5  # tolerances; the same for a sensor whose standard deviation is larger

# --- The model
TICK = 10 * MINUTE  # its grid, which no slot length changes
BATCH_TICKS = 12  # that are learned together; two hours are little beside its memory
MAX_PEERS = 32  # channels in one covariance matrix; cost grows with the cube
RIDGE = 0.1  # share added to each variance, so that no weight rests on a coincidence
LEAST_SPREAD = 0.04  # tolerances; no prediction is surer than a sensor's last digit
PEER_AFTER = 6 * HOUR  # of learning, before a channel helps to predict others
TESTIFY_AFTER = 2 * DAY  # before peers may testify against it or stand in for it
OUTLIER_SPREADS = 4.0  # no chance takes a reading so far off, but a shower or a fault does
LEARN_SPREADS = 3.0  # residuals are clipped here before learning (Huber)
TESTIFY_SPREAD = 1.2  # tolerances; rooms predict the garden no better
LEAST_CORRELATION = 0.3  # of actual and predicted swings; a freezer has about none
WELL_EXPLAINED = 0.7  # share of the variance from which the level alone shows that peers predict it
LEAST_EXPLAINED = 0.2  # share of the variance that the peers now present must explain
BAND_COVERAGE = 0.95  # the band that is published
BAND_SPREADS = 2.0  # its first guess, right for normal errors
BAND_GAIN = 0.02  # share by which a miss widens it
NAMED_PEERS = 3  # in a reason

# --- Rooms and heaters
MATE_SPREAD = 0.4  # tolerances by which the difference of two room-mates may vary
MATE_SECONDS = 6 * HOUR  # sunshine has left one of them by then
HEAT_SPANS = (HOUR, 3 * HOUR, 8 * HOUR)  # over which the air, the furniture and the walls hold it
NOMINAL_HEAT = 4.0  # tolerances that a heater adds; only scales its inputs for the ridge
HEAT_RIDGE = 0.01  # small, since a gain that is too low makes a thermostat overheat the room
CHANGE_WEIGHT = 40.0  # of hourly changes against levels, whose variance is that much larger
LEAST_WARMING = 0.1  # tolerances an hour; a floor heating manages it
HABITABLE = (8.0, 32.0)  # °C; beyond, pipes or people are at risk

# --- Estimates
ESTIMATE_SPREAD = 0.7  # tolerances; four estimates in five are then within one
ESTIMATE_SECONDS = 3 * DAY  # rooms part ways, so an estimate ends

# --- Codes and missing numbers
CODE_PRECISION = 1e-7  # relative; absorbs a change of unit
NEAR_SHARE = 0.1  # a code is a true reading if the last one was within this share of it
DEAD_FIELD_SECONDS = HOUR  # a probe that gives no number for so long is not merely starting up
GLIDE_SHARE = 0.25  # of its range; a shorter step across a limit is no glitch, but a runaway
BLANKS_TO_FAIL = 3  # reports in a row without a number

# --- Jump
JUMP_FLOOR = 1.3  # tolerances from which a step can fail; an open window often makes a smaller one
SLIGHT_JUMP = 0.2  # tolerances; from here a step that stays can be part of a crowd
CALM_STEPS = 8.0  # mean steps, from which one comes out of calm
MOMENTUM = 0.35  # a step is part of a move if the one before was this share of it
WANDER = 0.2  # share of a step by which life moves on after it, and an offset does not
LOOK_SECONDS = 28 * MINUTE  # within which life shows that; a clear step fails after twice this,
LOOK_REPORTS = 10  # or after so many reports
LONG_LOOK_SECONDS = 3 * HOUR  # for a step that has wandered, or that is the sensor's habit
REPEAT_SECONDS = 12 * HOUR  # a step so soon after one that snapped back is not waited for

# --- Noise
NOISE_FLOOR = 0.5  # tolerances that a reversal must exceed
GROSS_REVERSAL = 8.0  # tolerances; only this counts during the warm-up, and it is never learned
REVERSAL_WEIGHT = 2.0  # the most that one reversal counts, so that a lone glitch is none
REVERSAL_BASE = 0.25  # and the least, so that steady noise just over the limit adds up
NOISE_COUNT = 2.6  # the count that fails: two spikes within a half-life or so
NOISE_HALF_LIFE = 10 * HOUR  # of the count; spikes may come hours apart
NOISE_FADE_PER_REPORT = 0.002  # a fast sensor proves its calm sooner
SMOOTHING_SECONDS = 1.5 * HOUR  # long enough to average noise, and short enough for a thermostat
TWO_LEVELS = 0.7  # flipping: this share of reports are reversals
FLIP_GAIN = 0.3  # of that share, for each report

# --- Frozen
LEAST_CHANGES = 24  # what has hardly ever moved cannot be said to have stopped
EARLY = 0.7  # a repeat before this share of the heartbeat is not a heartbeat
STEADY_SHARE = 0.05  # by which the intervals of a clock may differ
HEARTBEAT_GAIN = 0.05  # for each repeat
REPEAT_MEMORY = 1000.0  # reports over which the chance of a repeat is learned
SURPRISE_FLOOR = 8.0  # nats; stands in for an envelope that is smaller
TRAVEL_FLOOR = 0.3  # tolerances; the same for how far the peers say it should have moved
STILLNESS_LIMIT = 5.0  # surprise × travel, each in envelopes; repeats come in runs
LEAST_SURPRISE = 1.5  # envelopes; however far the peers move, a room may rest as it did before
HARMLESS_TRAVEL = 0.6  # tolerances; with less, a run must have lasted
HARMLESS_SECONDS = 8 * HOUR  # a night; half of it at full scale, or if a whole device rests
FAR_TRAVEL_FACTOR = 2.0  # envelopes of travel, beyond which its past chance does not matter
LIVELY = 0.2  # a load that repeats more of its readings than this may simply be steady
RAIL_SECONDS = 20 * HOUR  # fog may hold a hygrometer at its top for a night and a morning
RAIL_TRAVEL = 3.5  # tolerances that its peers or its thermometer must have moved meanwhile

# --- Unusual readings
DRIFT_SPREADS = 2.5  # of the residual, beyond which a departure counts
DRIFT_FLOOR = 0.8  # tolerances, the least such limit; the largest is one tolerance
MAX_EXCESS = 1.25  # limits beyond the limit; a shower counts no more, and is over before it is told
LEAST_WITNESSES = 2  # with one, nobody can say which of the two is off
UNUSUAL_AREA = 6 * HOUR  # at twice the limit; sunshine and cooking stay below it
SHORTFALL_AREA = 1.5 * HOUR  # the same against a set-point; an airing stays below it
CREEP_RATE = 0.7 / HOUR  # tolerances a second; heating, airing and showers are faster
CREEP_MEMORY = 8 * HOUR  # over which a crowd's slow movement is summed
NEIGHBOUR_LIKENESS = 0.9  # concordance of two sensors that share their air
MAX_DAILY_CREEP = 0.15  # tolerances; a quicker change of their gap is a change in a room
CREEP_SECONDS = 90 * DAY  # for which their usual gap is remembered

# --- Totals
SLIP_SHARE = 0.1  # meters step back by less when they restart from their last saved total
RESET_SECONDS = HOUR  # a total that stays low for so long was reset
MAX_UNDERCOUNT = 10.0  # a total that read low may have counted so many times too little
SETBACKS_TO_FAIL = 2.2  # recent drops that show a fault
SETBACK_FADE = 0.9  # for each report
UNSEEN_LOAD = 4.0  # kW that a socket can draw between two reports of its power
POWER_SLACK = 2.0  # by which a total and its power may differ; sampled power is rough
LATE_SECONDS = 2 * HOUR  # of counting, that a total with no power beside it may book at once
UNKNOWN_TOTAL_SLACK = 50.0  # times the largest gain of a total with no known top rate
BALANCE_ENERGY = 0.5  # kWh over which a total is compared with its power; far above its steps
BALANCE_SECONDS = HOUR  # and the least time, since totals are updated late
BALANCE_MISSES = 2  # comparisons in a row that fail

# --- Crowds
CROWD_DEVICES = 3  # slight evidence counts when so many devices show it at once,
CROWD_SHARE = 0.28  # and at least this share of all, so that size alone makes no crowd
SLIGHT_EVIDENCE = 0.3  # of what a crowd of three needs; less is not looked at
CROWD_GAPS = 3.0  # steps are "at once" within so many of a sensor's mean gaps
CROWD_JUMP = 0.55  # what a crowd of three needs: steps, in envelopes of steps that stayed
CROWD_DRIFT = 1.35  # creep, in tolerances; a sunny day reaches about 1.1
CROWD_STILLNESS = 1.45  # surprise, in envelopes
SHARED_SHARE = 0.7  # what this share of the peers do is real,
SHARED_FACTOR = 4.0  # up to so many times its median size

# --- Adoption
PLAUSIBLE_SHIFT = 10.0  # tolerances; further off is no other place in the same home
PLAUSIBLE_NOISE = 2.0  # tolerances; a heater's cycle is no larger
UNIT_SLIP = 0.25  # relative distance from a tenth or ten times that still looks like it
FAHRENHEIT_SLIP = 0.08  # the same as a share of the step; a sauna passes through this figure
