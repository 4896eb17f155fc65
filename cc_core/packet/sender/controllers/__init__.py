"""Controllers decide how large the window is, and how fast to pace.

A controller is one module in this folder, or a user's plugin, and the sender treats both alike.
docs/your-algorithm.md lists the hooks, flags and fields. A built-in one that needs more than those
says so at its top. These further flags are constants of the module, and false unless it says so:

    HAS_WINDOW           True unless the controller sends by rate alone.
    KEEPS_OWN_WINDOW     The controller sets its window in a recovery, and has no ssthresh.
    SENDS_DATAGRAMS      It is no TCP: nothing is acknowledged or resent.
    ECHOES_EACH_MARK     The receiver echoes marks packet by packet, as DCTCP's does.
    ANSWERS_MARKS        It reads the marks itself, so an echo starts no episode.

Two functions outside the simulation are optional. check(parameters) returns what is wrong with the
parameters, and caveat(parameters) a warning; either returns None if it has nothing to say.

Who changes what
    The controller writes cc, flow.cwnd, flow.ssthresh, flow.pacing_rate and flow.wake_at_s. A
    built-in one may also set flow.output.send_quantum_bytes and flow.output.silent_until_ps.
    After on_congestion, the variant's part in reduction/ takes cwnd down to ssthresh. The sender
    also sets cwnd after a timeout, after an undo, and on a restart from idle.
"""
