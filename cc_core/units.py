"""Time is an integer count of picoseconds, which is exact enough for a terabit link."""

SECOND = 10**12
MILLISECOND = 10**9
SECONDS_PER_PS = 1e-12

BYTES_PER_S_PER_MBPS, BYTES_PER_MS_PER_MBPS = 125_000, 125
NEVER = 2**61  # About 27 days; two of them can be added without overflow.
ENDLESS = 2**61  # In bytes.
