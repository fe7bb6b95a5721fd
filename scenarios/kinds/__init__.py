"""The tables and keys of each network kind's scenarios, and its instances for `netsim solve`."""
