// A controller that only obeys its socket's owner, so that a learned policy can drive real TCP.
// SO_MARK gives the window in segments, and SO_MAX_PACING_RATE any rate. TCP still repairs losses.
#include <linux/module.h>
#include <linux/version.h>
#include <net/tcp.h>

static void obey(struct sock *sk)
{
	struct tcp_sock *flow = tcp_sk(sk);
	u64 rate = sk->sk_max_pacing_rate;

	if (sk->sk_mark)
		tcp_snd_cwnd_set(flow, sk->sk_mark);
	// Unpaced, the rate only sizes bursts: two windows in a round trip, as in slow start.
	if (rate == ~0UL && flow->srtt_us)
		rate = div_u64(2ULL * 8 * USEC_PER_SEC * flow->mss_cache, flow->srtt_us) *
		       tcp_snd_cwnd(flow);
	sk->sk_pacing_rate = rate;
}

#if LINUX_VERSION_CODE >= KERNEL_VERSION(6, 10, 0)
static void on_ack(struct sock *sk, u32 ack, int flag, const struct rate_sample *sample)
#else
static void on_ack(struct sock *sk, const struct rate_sample *sample)
#endif
{
	obey(sk);
}

// A timeout has just cut the window to one segment.
static void on_state(struct sock *sk, u8 state)
{
	obey(sk);
}

// The owner asks for TCP_CC_INFO after each order, so that the order does not wait for an ACK.
static size_t on_info(struct sock *sk, u32 ext, int *attr, union tcp_cc_info *info)
{
	obey(sk);
	return 0;
}

static u32 keep_threshold(struct sock *sk)
{
	return tcp_sk(sk)->snd_ssthresh;
}

static u32 keep_window(struct sock *sk)
{
	return tcp_snd_cwnd(tcp_sk(sk));
}

static struct tcp_congestion_ops steered __read_mostly = {
	.name = "ccsweep_policy",
	.owner = THIS_MODULE,
	.cong_control = on_ack,
	.set_state = on_state,
	.get_info = on_info,
	.ssthresh = keep_threshold,
	.undo_cwnd = keep_window,
};

static int __init steered_register(void)
{
	return tcp_register_congestion_control(&steered);
}
module_init(steered_register);
