"""The player of app=video, on every engine."""

MAX_RUNGS = 32
# Shares of the fullest buffer at which a chunk is asked for. Up to the first, the player takes the
# lowest bit rate, and from the second on the highest.
RESERVOIR_SHARE, TOP_SHARE = 0.375, 0.9
