"""Tuning of a race. Any values give valid bounds."""

# --- Turns

# A turn is this share of what the entrant would have had of all work so far. So turns grow, and
# looking at every open node between them stays cheap.
TURN_SHARE = 0.1
# A long node cannot be broken off. It starts once its entrant is owed this share of its work,
OWED_SHARE = 0.5
# and the whole race has done as much as it costs; or less, this multiple of the others' shares.
DOUBT = 4.0
# While the leader should close within this multiple of the work so far, waits are so much longer.
CLOSING_SOON, LONGER_WAIT = 3.0, 4.0
# A tree that does not lead starts again once the others have left it this share of its problem.
RESTART_SHARE = 0.6

# --- Shares of the work

# An entrant whose forecast is as good as the leader's gets the first, since a second good tree only
# repeats the other. It falls with this root of their ratio, as forecasts are rough, to the last.
RIVAL_SHARE, RIVAL_ROOT, LEAST_SHARE = 0.2, 4.0, 0.03
# The first entrant wins most often, so its forecast is divided by the first. That fades as evidence
# comes in: half of it is gone once its tree has branched so many times.
FAVOUR, FAVOURED_NODES = 4.0, 200

# --- The forecast

# It is the work until a tree closes, or until its gap is this share of the race's.
TARGET_SHARE = 0.33
# A gap falls as a power of the work, which is measured since the work was this share of today's.
TREND_WINDOW = 0.3
# Until there is a measurement the power is hoped to be the first, which then counts for as much as
# a growth of the work by e to the second. It is never taken to be over the last.
HOPED_TREND, HOPE_WEIGHT, STEEPEST_TREND = 0.7, 0.3, 1.0
# A tree with as many open leaves as closed ones needs about this multiple of its work so far.
CLOSING_MULTIPLE = 4.0
