"""The choice of inner solver, for the controllers that Moussa and Zhuang build on their Algorithm 1."""

from netsim.controllers.two_hop.dc_partition import DcPartition
from netsim.controllers.two_hop.partition import Partition
from netsim.controllers.two_hop.problem import Decision, Observation
from netsim.controllers.two_hop.spare_channels import with_spare_channels


def require_solver(solver: str, *allowed: str) -> None:
    """Raise ValueError unless a controller's option `solver` is one of those allowed."""
    if solver not in allowed:
        choices = " or ".join(f'"{one}"' for one in allowed)
        raise ValueError(f"solver is {solver!r}; give {choices}")


def empty_partition(observation: Observation, solver: str) -> Partition:
    """Return a partition with all devices unserved, whose changes the named solver judges."""
    return DcPartition(observation) if solver == "dc_alone" else Partition(observation)


def final_decision(partition: Partition) -> Decision:
    """Return a partition's decision. Algorithm 1 hands out spare channels itself, and the fast solver does not."""
    if isinstance(partition, DcPartition):
        return partition.decision()
    return with_spare_channels(partition.observation, partition.decision())
