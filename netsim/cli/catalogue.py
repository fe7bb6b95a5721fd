"""`netsim list`: what comes with netsim."""


def list_() -> None:
    """List the bundled scenarios, controllers, protocols, hardware, cells and papers."""
    from netsim.cli.printing import print_catalogue

    print_catalogue()
