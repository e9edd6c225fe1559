"""Tuning of a search on threads. Any values give valid bounds. Work is as in `node/tuning.py`."""

# No thread starts before this much, about 50 ms, so that an easy instance pays nothing.
WORK_ALONE = 2.5e8
# Nor while nodes take less on average. They are mostly Python, whose lock threads would only pass
# to and fro, at two thirds of the speed.
LIGHT_NODE_WORK = 3.5e6
# Nodes differ a hundredfold in their work, and answers are merged in order. So each thread has this
# many handed out, and is seldom idle behind a long one. More would only see an older incumbent.
TASKS_PER_THREAD = 8
# A tree's next node is expected to be like its recent ones. The newest has this share of the say.
NEWEST_SHARE = 0.1
