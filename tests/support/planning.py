"""The siting of gateways in Zurich, which a test and a benchmark share."""

from support import reference


def zurich(seed=1):
    """5,000 indoor meters within 5 km of the median of 134 real sites. A margin of 5 dB leaves 2,265 m."""
    sites = reference("data/locations/zurich_ttn_gateways.csv")
    meters = {
        "count": 5000,
        "placement": {"shape": "disc", "radius": "5 km"},
        "indoor_loss": "10 dB",
        "traffic": {"model": "periodic", "period": "30 min", "jitter": "1 min", "payload": "20 B"},
        "hardware": {"profile": "sx1276"},
    }
    return {
        "name": "zurich",
        "duration": "1 d",
        "seed": seed,
        "network": {"kind": "lorawan", "region": "EU868"},
        "propagation": {"model": "okumura_hata", "environment": "urban", "frequency": "868 MHz"},
        "gateways": {"community": {"file": str(sites), "height": "30 m"}},
        "devices": {"meters": meters},
    }
