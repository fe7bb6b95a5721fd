"""The controller contract, and a folder of algorithms per problem."""

from netsim.controllers.contract import Controller

__all__ = ["Controller"]
