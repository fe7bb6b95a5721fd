"""`netsim list`: what comes with netsim."""

from typing import Annotated

import typer

_TOPIC = "scenarios, controllers, protocols, hardware, cells, papers, or a network kind such as lorawan."


def list_(topic: Annotated[str | None, typer.Argument(help=_TOPIC)] = None) -> None:
    """List what comes with netsim, or describe one topic."""
    from netsim.cli.catalogue_printing import print_overview, print_topic

    if topic is None:
        print_overview()
    else:
        print_topic(topic)
