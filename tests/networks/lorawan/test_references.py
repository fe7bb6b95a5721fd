"""Against other implementations, and the acceptance scenarios. Most need NETSIM_REFERENCE_DIR."""

import json

import numpy as np
import pandas as pd
import pytest

import netsim
from netsim.controllers.lorawan import Observation
from netsim.controllers.lorawan.adr import Adr, loss_percent, next_nb_trans, take_steps
from netsim.engine.run import Run
from netsim.models.jit.handles import handle
from netsim.models.jit.records import entry_point
from netsim.models.lorawan.air import uplink_medium
from netsim.models.lorawan.airtime import airtime_ns, window_symbols
from netsim.models.traffic.causes import CAUSES
from support import city, reference

UNUSED_BY_ADR = [
    "battery",
    "battery_reported_s",
    "capacity_j",
    "idle_power_w",
    "energy_class",
    "copy_energy_j",
    "message_energy_j",
]


@pytest.fixture
def vectors():
    return json.loads(reference("facts/vectors.json").read_text())


def test_published_airtimes(vectors):
    assert len(vectors["airtime"]) > 100
    for case in vectors["airtime"]:
        found_us = (
            airtime_ns(
                case["payload"],
                case["sf"],
                case["bw"],
                crc=case["crc"],
                coding_rate=case["cr"],
                explicit_header=case["header"],
                preamble_symbols=case["preamble"],
                low_rate=case["ldro"],
            )
            / 1000
        )
        assert abs(found_us - case["expected"]) <= case["tolerance"], case
        assert found_us == case.get("formula", case["expected"]), case


def test_downlink_airtimes_and_empty_windows():
    assert [airtime_ns(12, sf, crc=False) // 1000 for sf in (7, 10, 12)] == [41_216, 288_768, 991_232]
    assert [window_symbols(sf, 125_000) for sf in range(7, 13)] == [24, 14, 9, 7, 6, 6]
    assert [window_symbols(sf, 500_000) for sf in (12, 10, 7)] == [7, 14, 83]


def adr_decision(rate, power_index, nb_trans, history, required_snr_db, margin_db, max_rate=5):
    """For one device whose history holds (counter, SNR, power index)."""
    fcnt, snr_db, index = np.array([(-1, np.nan, -1)] * (20 - len(history)) + history).T[:, None]
    decision = Adr(margin_db).decide(
        Observation(
            group=np.array(["a"]),
            data_rate=np.array([rate]),
            tx_power_index=np.array([power_index]),
            nb_trans=np.array([nb_trans]),
            last_heard_s=np.zeros(1),
            history_snr_db=snr_db,
            history_fcnt=fcnt.astype(int),
            history_tx_power_index=index.astype(int),
            min_data_rate=np.zeros(1, int),
            max_data_rate=max_rate,
            spreading_factors=np.arange(12, 6, -1),
            bandwidths_hz=np.full(6, 125_000),
            required_snr_db=np.full(6, required_snr_db),
            **dict.fromkeys(UNUSED_BY_ADR),
            tx_powers_dbm=np.array([[14.0, 12, 10, 8, 6, 4]]),
        )
    )
    return {
        "dr": decision.data_rate[0],
        "tx_power_index": decision.tx_power_index[0],
        "nb_trans": decision.nb_trans[0],
    }


def test_chirpstacks_adr_vectors(vectors):
    adr = vectors["adr"]
    for case in adr["steps"]:
        found = take_steps(
            *(case[n] for n in ("n_step", "dr", "tx_power_index", "max_dr", "max_tx_power_index"))
        )
        assert found == (case["expected"]["dr"], case["expected"]["tx_power_index"])
    for case in adr["nb_trans"]:
        assert next_nb_trans(case["nb_trans"], case["loss_percent"]) == case["expected"]["nb_trans"]
    for case in adr["packet_loss"]:
        assert loss_percent(np.array([case["f_cnts"]]))[0] == case["expected"]["loss_percent"]
    # The one case with ADR switched off has no history either, and so expects no change.
    for case in adr["full"]:
        history = [(one["f_cnt"], one["max_snr"], one["tx_power_index"]) for one in case["history"]]
        settings = case["dr"], case["tx_power_index"], case["nb_trans"]
        found = adr_decision(
            *settings, history, case["required_snr"], case["installation_margin"], case["max_dr"]
        )
        assert found == case["expected"]


@pytest.mark.parametrize(("frames", "snr_db", "power_index"), [(20, -6.5, 1), (19, -6.5, 3), (20, -2.9, 3)])
def test_adr_raises_power_only_after_twenty_frames_and_truncates_steps(frames, snr_db, power_index):
    found = adr_decision(5, 3, 1, [(n, snr_db, 3) for n in range(frames)], -10, 10)
    assert found == {"dr": 5, "tx_power_index": power_index, "nb_trans": 1}


@pytest.mark.slow
def test_reception_rule_reproduces_ns3s_verdicts():
    frames = pd.read_csv(reference("data/peers/ns3_frames.csv.gz"))
    net = Run(netsim.load(city(frames.device.max() + 1))).network.net
    pointer = handle(net)
    begin, end = (
        entry_point(uplink_medium.begin_uplink, pointer, 0),
        entry_point(uplink_medium.end_uplink, pointer, 0),
    )
    net.links["gain"] = 1.0
    rows = list(
        frames.assign(end_ns=frames.start_ns + frames.sf.map(lambda sf: airtime_ns(32, sf))).itertuples()
    )
    verdicts = [None] * len(rows)
    for _, starts, row in sorted(
        [(r.start_ns, True, r) for r in rows] + [(r.end_ns, False, r) for r in rows]
    ):
        if starts:
            frame = net.uplinks[row.device]
            frame.start_ns, frame.end_ns, frame.output_mw = row.start_ns, row.end_ns, 10 ** (row.rx_dbm / 10)
            frame.channel, frame.rate, frame.sf_column = (
                round((row.freq_mhz - 868.1) / 0.2),
                12 - row.sf,
                row.sf - 7,
            )
            begin(pointer, row.device)
        else:
            verdicts[row.Index] = (*CAUSES, "rx")[end(pointer, row.device)]
    assert len(verdicts) == 60_000
    agreed = (frames.outcome == verdicts).sum()
    print(f"{agreed} of 60,000 verdicts agree")
    assert agreed >= 0.999 * 60_000


@pytest.mark.parametrize(("count", "expected", "slack"), [(1000, 0.899, 0.015), (5000, 0.599, 0.02)])
def test_city_delivers_as_ns3_does(count, expected, slack):
    scenario = netsim.load(reference("acceptance/ns3-city.toml"), {"devices.meters.count": count})
    ratios = [netsim.run(scenario, seed=seed).summary["delivery_ratio"] for seed in range(1, 6)]
    assert np.mean(ratios) == pytest.approx(expected, abs=slack)


def test_pure_aloha():
    summary = netsim.run(reference("acceptance/aloha.toml")).summary
    assert summary["delivery_ratio"] == pytest.approx(np.exp(-2 * 199 * 1.318912 / 1000), abs=0.01)


def test_battery_lasts_as_calculated():
    result = netsim.run(reference("acceptance/battery.toml"))
    assert result.devices.died_at_s[0] == pytest.approx(120.9 * 86400, abs=7200)


@pytest.mark.slow
def test_zurich():
    adr = netsim.run(reference("acceptance/zurich.toml"))
    static = netsim.run(reference("acceptance/zurich.toml"), controller="static")
    assert len(adr.access_points) == 134
    assert (adr.devices.spreading_factor < 12).mean() > 0.9
    assert adr.summary["energy_j"] < static.summary["energy_j"]


def test_csv_and_geojson_give_the_same_gateways():
    def gateways(suffix):
        file = reference(f"data/locations/zurich_ttn_gateways.{suffix}")
        return netsim.load(
            reference("acceptance/zurich.toml"), {"gateways.community.file": file}
        ).layout.access_points

    assert gateways("csv").ids == gateways("geojson").ids
    np.testing.assert_allclose(gateways("csv").positions_m, gateways("geojson").positions_m, atol=0.01)
