"""Shortcuts for the tests of stores: one device alone, and its energy account without a network."""

import numpy as np

import netsim
from netsim.engine.nodes.accounts import open_accounts
from support import device, lorawan

DAY_S = 86_400
YEAR_S = 365.25 * DAY_S
WINTERS = [-20, -15, -5, 5, 12, 18, 22, 20, 14, 6, -4, -14]
"""Degrees by month."""


def steady(current, volts="1 V", **keys):
    """Hardware that draws one current, whatever it does."""
    return {"voltage": volts, "tx_current": current, "rx_current": current, "sleep_current": current} | keys


def lone(duration, traffic=(), **keys):
    """The row of one LoRaWAN device after a run."""
    return netsim.run(lorawan(duration, a=device(list(traffic), **keys))).devices.iloc[0]


def account_of(duration, **keys):
    """One device's account at time zero, and its energy tables."""
    accounts, energy_tables = open_accounts(netsim.load(lorawan(duration, a=device([], **keys))))
    return accounts[0], energy_tables


def temperature_file(folder, celsius, step_s=3600):
    path = folder / "temperatures.csv"
    rows = "".join(f"{step_s * row},{degrees}\n" for row, degrees in enumerate(celsius))
    path.write_text("time (s),temperature (degC)\n" + rows)
    return str(path)


def year_of_hours(mean_c, seasons_c, days_c):
    """Degrees for each hour of a year that is coldest on 1 January and at midnight."""
    hours = np.arange(8760)
    return mean_c - seasons_c * np.cos(2 * np.pi * hours / 8760) - days_c * np.cos(2 * np.pi * hours / 24)


def assert_books_close(nodes):
    """What each store began with and harvested is what it has used, leaked, spilled and kept."""
    nodes = nodes.dropna(subset="initial_j")
    assert len(nodes)
    gone_j = nodes.energy_j + nodes.leaked_j + nodes.spilled_j + nodes.remaining_j
    np.testing.assert_allclose(nodes.initial_j + nodes.harvested_j, gone_j, rtol=1e-9)
    np.testing.assert_allclose(nodes.filter(regex="energy_.+_j").sum(axis=1), nodes.energy_j, rtol=1e-9)
    assert (nodes.remaining_j >= 0).all()
    assert (nodes.remaining_j <= nodes.capacity_j).all()
    assert (nodes.leaked_j >= 0).all()
