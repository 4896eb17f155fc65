"""The size of a Linux receiver's buffer, which is tcp_rmem in its ip-sysctl.rst."""

FIRST_BUFFER_BYTES = 131_072  # Linux's default
LARGE_BUFFER_BYTES = 2**26  # With ack.large_buffer
MAX_BUFFER_BYTES = 2**30  # Far above Linux's default, so that it limits no scenario
