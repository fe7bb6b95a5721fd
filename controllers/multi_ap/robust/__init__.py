"""The controller `robust`, with what it learns of the channel and how it plans under doubt."""

from netsim.controllers.multi_ap.robust.controller import Robust

__all__ = ["Robust"]
