"""The warning for a cell whose voltage sags below its cut-off under a device's heaviest load."""

from netsim.models.arrays import Floats
from netsim.models.energy import accounting, forecast
from netsim.models.energy.accounting import SLEEP, TRANSMIT, Account
from netsim.scenarios.plugins.seasons import with_seasons
from netsim.scenarios.schema.powered import PoweredNodes


def sag_warning(
    group: PoweredNodes, account: Account, energy_tables: Floats, transmit_w: float, idle_w: float = 0.0
) -> str | None:
    """Say which load a cell cannot carry while it is over half full, or return None if it carries them all.

    Such a cell fails with its charge unused, which would pass for a short life. `idle_w` is what the radio
    draws during the work for a message.
    """

    def sags(state: int, power_w: float) -> bool:
        # What the cold withholds is no sag.
        half_j = (account.capacity_j + forecast.worst_reserve_j(account, energy_tables)) / 2
        return forecast.worst_floor_j(account, energy_tables, state, power_w) >= half_j

    def warning(when: str, load: str) -> str:
        cold = " in its worst hour" if with_seasons(group.battery) else ""
        remedy = "Real devices add a capacitor: set battery.capacitor."
        if account.buffer_f:
            remedy = "Choose a battery.capacitor with less resistance, or a larger one."
        return f"{when}the cell sags below its cut-off under {load} while over half full{cold}. {remedy}"

    if account.curve < 0:
        return None
    loads_w = account.background_w + account.pulse_w[SLEEP]
    loads = "hardware.loads" if group.electronics.loads else "its listening and idling"
    if loads_w and sags(SLEEP, 0.0):
        return warning("", f"the {1e3 * loads_w:.0f} mW of {loads}")
    if sags(TRANSMIT, transmit_w):
        beside = f" and {loads}" if loads_w else ""
        return warning("at full power, ", f"the transmitter's {1e3 * transmit_w:.0f} mW{beside}")
    for key, steps in group.work_steps.items():
        power_w = idle_w + max((step_w for step_w, _ in steps), default=0.0)
        if steps and sags(accounting.PROCESS, power_w):
            return warning("", f"the {1e3 * power_w:.0f} mW of hardware.{key}")
    if group.electronics.loads and sags(SLEEP, transmit_w):
        return (
            "the cell would sag below its cut-off while over half full if a pulse of hardware.loads met a "
            "transmission. They are taken never to meet. If yours can, add the pulse's current to tx_current."
        )
    return None
