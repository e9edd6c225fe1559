"""Tuning of a race. Any values give valid bounds."""

# --- Turns

# A turn's budget is this fraction of the tree's share of all work so far. Turns therefore grow, and
# looking at every open node between them stays cheap.
TURN_SHARE = 0.1
# A postponed node cannot be broken off once it goes on. So its tree gets the turn only when it is
# behind its share by this fraction of the node's work.
OWED_SHARE = 0.5

# --- Shares of the work

# With ratio = a rival's forecast / the leader's, and the leader taking the rest:
#     share = max(LEAST_SHARE, RIVAL_SHARE * ratio ** (-1 / RIVAL_ROOT))
# A rival that is as good as the leader still gets little, since it only repeats the leader's work.
RIVAL_SHARE = 0.2
# Forecasts are rough, so the share falls slowly with the ratio.
RIVAL_ROOT = 2.5
# Every tree gets enough to show that its forecast was wrong.
LEAST_SHARE = 0.02
# The course lists first the entrant that wins most often. Its forecast is divided by this at first.
FAVOUR = 4.0
# The favour fades as evidence comes in. Half is gone when that tree has branched so many times.
FAVOURED_NODES = 200

# --- The forecast

# A forecast is the work until a tree closes, or until its gap is this fraction of the lowest gap.
TARGET_SHARE = 0.33
# A gap is taken to fall as work ** -power. The power is measured from the time when the tree had
# done this fraction of its present work.
TREND_WINDOW = 0.3
# The power that is assumed before there is a measurement.
PRIOR_POWER = 0.7
# The assumed power counts as much as one measured while log(work) grew by this.
PRIOR_WEIGHT = 0.3
# A higher power than this is put down to chance.
HIGHEST_POWER = 1.0
# A tree with as many open leaves as closed ones needs about this multiple of its work so far.
CLOSING_MULTIPLE = 4.0
