"""A Gymnasium environment on the simulator's loop, and a way to run its policies anywhere else.

Importing it registers ``Routing-v0``.
"""

try:
    import gymnasium
except ModuleNotFoundError as error:
    raise ImportError(
        "lightforest.environment needs Gymnasium: pip install 'lightforest[gym]'"
    ) from error

from lightforest.environment.policy import as_algorithm
from lightforest.environment.routing_env import RoutingEnv

__all__ = ["RoutingEnv", "as_algorithm"]

# Gymnasium's default wrappers would hide `action_masks`, so the environment makes their checks.
gymnasium.register(
    "Routing-v0", f"{__name__}:RoutingEnv", order_enforce=False, disable_env_checker=True
)
