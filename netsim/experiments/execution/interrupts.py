"""Another name for `netsim.signals.held`."""

from netsim.signals import held as Interrupts

__all__ = ["Interrupts"]
