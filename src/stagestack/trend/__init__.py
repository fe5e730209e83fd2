"""The health of a running machine against time, from its log.

`periods` reduces the readings to a bounded number of groups. `health` sets those beside a machine, and `chart` beside a
map. `washes` finds the steps in what they give, and `run` does all of that in turn.
"""
