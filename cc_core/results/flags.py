"""The flags of a packet, in the packet engine and in every engine's trace."""

IS_ACK, ECT, CE, ECE, CWR, DSACK, DOOMED, DATAGRAM, REPEAT = (1 << bit for bit in range(9))
ECT_1 = 1 << 9  # With ECT: the codepoint of L4S (RFC 9331)
PUSH = 1 << 10  # The segment ends a burst of several.
SYN = 1 << 11
ENDS_CHUNK = 1 << 12  # A player answers this segment at once, with its next request.
SACK_BLOCKS_SHIFT = 13  # The number of SACK blocks lies above the flags.
MAX_SACK_BLOCKS = 3
