"""Small wireless-powered scenarios whose numbers can be worked out by hand."""

from netsim.controllers.wireless_power import CONTROLLERS
from support import every, slotted

IDEAL_RADIO = {"voltage": "3 V", "tx_current": "0 A", "rx_current": "0 A", "sleep_current": "0 A"}
SIMULATED, PLANNED = "simulated_throughput_bps_hz", "planned_throughput_bps_hz"
GAIN_ODDS = [[0.3, 0.7, 0.0], [0.25, 0.5, 0.25], [0.0, 0.7, 0.3]]
BATTERIES = (
    {"capacity": "30 mJ", "initial_charge": 0.3},
    {"model": "kibam", "capacity": "80 mJ", "available_fraction": 0.5, "recovery_time": "5 s"}
    | {"charge_efficiency": 0.9},
    {"model": "supercapacitor", "capacitance": "10 mF", "voltage": "3 V", "leakage": "20 uA"}
    | {"off_voltage": "1.8 V", "on_voltage": "2 V"},
    {"preset": "Li-ion", "capacity": "0.01 mAh"},
)
HARVESTERS = (
    None,
    {"model": "constant", "power": "3.3 mW"},
    {"model": "markov", "step": "1 s", "levels": ["0 W", "7.7 mW"], "transitions": [[0.8, 0.2], [0.3, 0.7]]},
    {"model": "rf", "beacons_m": [[0, 0]], "beacon_eirp": "80 dBm"},
)


def sensor(x_m=100, **keys):
    """It harvests 4 mJ in a slot of 1 s, and starts empty. At 100 m, 1 mW gives an SNR of 10."""
    return {
        "positions_m": [[x_m, 0]],
        "height": "15 m",
        "traffic": {"model": "saturated", "payload": "1000 B"},
        "tx_power": "100 mW",
        "min_tx_power": "1 mW",
        "hardware": IDEAL_RADIO,
        "battery": {"capacity": "20 mJ", "initial_charge": 0.0},
        "harvester": {"model": "constant", "power": "4 mW"},
    } | keys


def on_mains(x_m=100, **keys):
    return sensor(x_m, battery=None, harvester=None, **keys)


def cell(duration="3 s", network=None, controller=None, propagation=None, **devices):
    band = {"kind": "wireless_power", "bandwidth": None, "channel_bandwidth": "100 kHz", "channels": 1}
    network = band | {"slot": "1 s", "data_slots": 3} | (network or {})
    controller = {"power_step": "1 mW"} | (controller or {})
    table = slotted(duration, network, None, propagation, controller, **devices)
    return table | {"gateways": table["access_points"], "access_points": None}


def sent(result):
    """Milliwatts by slot."""
    return {
        row.start_ns // 10**9: round(10 ** (row.tx_power_dbm / 10), 6) for row in result.packets.itertuples()
    }


def random_cell(rng):
    def pick(*options):
        return options[rng.integers(len(options))]

    def group():
        hardware = IDEAL_RADIO | {"tx_current": pick("0 A", "1 mA"), "sleep_current": pick("0 A", "0.2 mA")}
        hardware |= {"rx_current": "0.1 mA", "standby_current": "1 mA", "wake_time": pick("0 s", "5 ms")}
        supply = {"battery": pick(*BATTERIES), "harvester": pick(*HARVESTERS)}
        return sensor(
            positions_m=[[pick(0, 100, 100, 700, 1e7), 0] for _ in range(rng.integers(1, 5))],
            traffic=pick({"model": "saturated", "payload": "9000 B"}, every("0.7 s", "20000 B")),
            tx_power="10 mW",
            min_rate=pick("250 bit/s", "300 kbit/s"),
            hardware=hardware,
            churn=pick(None, {"present": "10 s", "absent": "3 s"}),
            **pick(supply, supply, supply, {"battery": None, "harvester": None}),
        )

    network = {
        "channels": pick(1, 3),
        "max_per_channel": pick(1, 6),
        "data_slots": pick(1, 5),
        "idle_slots": pick(0, 2),
        "signalling": pick("ideal", "over_the_air"),
        "gain_chain": pick(None, {"levels": [0.1, 1, 2], "transitions": GAIN_ODDS}),
    }
    controller = {
        "name": pick(*CONTROLLERS),
        "power": pick("mdp", "offline", "stationary"),
        "power_step": pick("1 mW", "0.7 mW", None if network["data_slots"] == 1 else "2 mW"),
        "age_frames": pick(0, 2),
        "delay_frames": pick(0, 1),
    }
    fading = pick({}, {"fading": "rayleigh"}, {"fading": "rayleigh", "coherence_time": "1 s"})
    return cell("40.5 s", network, controller, fading, a=group(), b=group()) | {"seed": int(rng.integers(99))}
