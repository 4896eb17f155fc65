"""The handshake, which gives a sender its first RTT. It lies before start_s, as on engine=linux.

A SYN leaves so early that the data starts on time on an idle path. If it has to queue, the data
starts that much later. It is never lost. One that would leave before time 0 is not sent.
"""

from cc_core.jit.primitives import inline, outline
from cc_core.packet.network.packets import recycle
from cc_core.packet.network.state import Packet
from cc_core.packet.sender import retransmit_timer
from cc_core.packet.sender.emission import emit_syn
from cc_core.packet.sender.state import Ack, Flow
from cc_core.packet.sender.waking import visit_by


@inline
def idle_ps(flow: Flow) -> int:
    """Returns how long it takes on an idle path, or 0 for a sender without one."""
    return flow.group.handshake_ps + flow.output.extra_rtt_ps if flow.group.handshake_ps else 0


@inline
def first_due_ps(flow: Flow) -> int:
    syn_ps = flow.data.start_ps - idle_ps(flow)
    return syn_ps if syn_ps >= 0 else flow.data.start_ps


@inline
def is_done(flow: Flow, ack: Ack) -> bool:
    """Returns whether the data may start. If not, it sends the SYN."""
    if flow.group.handshake_ps == 0 or flow.clock.srtt_ps > 0:
        return True
    if ack.now_ps < flow.data.start_ps:
        emit_syn(flow, ack.now_ps)
        return False
    if flow.group.has_fixed_delay:  # Or else that is only a mean.
        flow.clock.handshake_rtt_ps = idle_ps(flow)
    retransmit_timer.estimate(flow, ack, idle_ps(flow))
    return True


@outline
def on_answer(flow: Flow, ack: Ack, packet: Packet) -> None:
    recycle(flow.group.net, packet)
    flow.clock.handshake_rtt_ps = ack.now_ps - flow.output.last_sent_ps
    retransmit_timer.estimate(flow, ack, flow.clock.handshake_rtt_ps)
    if not flow.data.has_stopped:
        flow.data.app_due_ps = max(ack.now_ps, flow.data.start_ps)
        visit_by(flow, flow.data.app_due_ps)
