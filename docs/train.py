"""Trains a controller with Stable-Baselines3's PPO, and writes it to policy.onnx."""

import sys

import torch
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

import sweeps

SCENARIO = {"ack": "linux", "duration_s": 20, "flows": {"a": {"variant": "agent"}, "b": {}}}
RANGES = {"rate_mbps": (5, 50), "rtt_ms": (20, 100), "queue_bdp": (0.5, 4)}
RANGES["flows.b.variant"] = ["cubic"]
STEPS = int(sys.argv[1]) if sys.argv[1:] else 600_000

torch.set_num_threads(1)
envs = make_vec_env(lambda: sweeps.make_env(SCENARIO, RANGES), n_envs=16, seed=1)
model = PPO("MlpPolicy", envs, n_steps=400, batch_size=800, gamma=0.97, seed=1, verbose=1)
model.learn(STEPS)
actor = torch.nn.Sequential(model.policy.mlp_extractor.policy_net, model.policy.action_net)
torch.onnx.export(actor.eval(), (torch.zeros(1, 6),), "policy.onnx", external_data=False)
