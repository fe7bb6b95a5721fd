"""Scenarios as Gymnasium environments, for reinforcement learning."""

try:
    import gymnasium
except ModuleNotFoundError as error:
    remedy = "Install it with: pip install 'iot-netsim[rl]'"
    raise ModuleNotFoundError(f"netsim.rl needs gymnasium. {remedy}", name="gymnasium") from error

from netsim.rl.environment import NetworkEnv

__all__ = ["NetworkEnv"]

gymnasium.register("netsim/Network-v0", f"{__name__}:NetworkEnv")
