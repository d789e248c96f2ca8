"""A plug-in that routes with the policy.zip that train_policy.py left in the current folder."""

import torch
from sb3_contrib import MaskablePPO

from lightforest.environment import as_algorithm
from optical_model import ALGORITHMS

torch.set_num_threads(1)  # more are slower, for so small a model
model = MaskablePPO.load("policy.zip", device="cpu")
ALGORITHMS["ppo"] = as_algorithm(
    lambda observation, masks: model.predict(observation, action_masks=masks, deterministic=True)[0]
)
