"""Train MaskablePPO on DeepRMSA's NSFNET, judge it in a simulation, and run it in the lab.

It takes a few minutes, and needs `pip install sb3-contrib`. The lab is left out without root. The
model is saved as policy.zip in the current folder, and is trained only if that file is not there.
"""

import os
from pathlib import Path

import gymnasium
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import DummyVecEnv

from lightforest.simulation import Traffic, simulate
from mininet_scenarios import start_lab
from optical_model import load_plugins
from topology_discovery import load_topology

TOPOLOGY = "deeprmsa/nsfnet"
GRID = {"fibre_pairs": True, "slots": 100, "transceivers": "deeprmsa"}
NETWORK = load_topology(TOPOLOGY).network(**GRID)
TRAFFIC, LOAD = Traffic(gbps=range(25, 101), truncated=True), 250
MODEL, PLUGIN = Path("policy.zip"), Path(__file__).with_name("policy_plugin.py")
STEPS, ENVIRONMENTS = 300_000, 32


class PayForSpectrum(gymnasium.Wrapper):
    """A wasteful choice blocks others only many steps later, so charge for it at once."""

    def step(self, action):
        observation, _, terminated, truncated, info = self.env.step(action)
        reward = -2 if info["blocked"] else -info["spectrum"] / 30
        return observation, reward, terminated, truncated, info


def environment() -> gymnasium.Env:
    name = "lightforest.environment:Routing-v0"
    return PayForSpectrum(gymnasium.make(name, network=NETWORK, traffic=TRAFFIC, load=LOAD))


def train() -> None:
    torch.set_num_threads(1)
    model = MaskablePPO(
        "MlpPolicy",
        DummyVecEnv([environment] * ENVIRONMENTS),
        learning_rate=2e-3,
        n_steps=128,
        batch_size=512,
        n_epochs=4,
        gamma=0.5,
        seed=1,  # the environments get the seeds from 1 to 32
        device="cpu",
    )
    model.learn(STEPS).save(MODEL)


def judge() -> None:
    load_plugins([PLUGIN])
    algorithms = ["ksp-ff", "ksp-ff-hops", "hslt-plus", "ppo"]
    result = simulate(NETWORK, algorithms, TRAFFIC, [LOAD], requests=50_000, seed=1000)
    for row in result.rows + [each for each in result.differences if each["algorithm"] == "ppo"]:
        name = " minus ".join(row[key] for key in ("algorithm", "baseline") if key in row)
        low, high = row["blocking_low"], row["blocking_high"]
        print(f"{name}: {row['blocking']:.2%} blocked, from {low:.2%} to {high:.2%}")


def light() -> None:
    with start_lab(TOPOLOGY, plugins=[PLUGIN], **GRID) as lab:
        session = lab.client.create("1", ["14"], algorithm="ppo", gbps=100)
        received = lab.count_packets(session, 100)["14"].received
        print(f"In the lab, {session['forest']['algorithm']} delivered {received} of 100 packets.")


if __name__ == "__main__":
    if not MODEL.exists():
        train()
    judge()
    if os.geteuid() == 0:
        light()
