"""One threshold for several values of Eb/N0."""

import pickle

import numpy as np
import pytest
from links import one_bit, one_bit_rates

from sionna_gscl import pac_code, sim

RUN = {"max_frames": 50_000, "seed": 1, "progress": False}
# At a threshold of about 4 nats, the UEP of one bit peaks where the mean LLR is as large: at 0 dB.
AROUND_THE_PEAK = [6, -6, 0, -15]


def test_the_points_share_the_lowest_threshold_that_meets_the_target_at_all(tmp_path, capsys):
    run = RUN | {"n": 1, "label": "bit"}
    alone = [sim.calibrate(one_bit, db, 3e-3, **run) for db in AROUND_THE_PEAK]
    out = tmp_path / "r.csv"
    results = sim.calibrate(one_bit, AROUND_THE_PEAK, 3e-3, out=out, **run | {"progress": True})
    assert [result.ebno_db for result in results] == AROUND_THE_PEAK
    assert {result.threshold for result in results} == {max(x.threshold for x in alone)}
    assert results.decided_by == pickle.loads(pickle.dumps(results)).decided_by == alone[2]
    assert "0 dB decides" in capsys.readouterr().err
    ueps = [one_bit_rates(result.ebno_db, result.threshold)[1] for result in results]
    assert 2e-3 < max(ueps) < 3e-3
    assert results[-1].tep > 0.999  # erasing all at one point is part of a good answer
    assert sim.read_results(out) == results
    assert sim.simulate(one_bit, AROUND_THE_PEAK, results[0].threshold, **run) == results


@pytest.mark.parametrize(
    ("ebno_dbs", "side"), [([6, 2, 4], "2 dB.*below"), ([-9, -6], "-6.*above")]
)
def test_an_end_of_the_range_is_pointed_out(ebno_dbs, side):
    with pytest.warns(UserWarning, match=f"decided by {side}"):
        sim.calibrate(one_bit, np.array(ebno_dbs), 3e-3, n=1, **RUN)


def test_a_list_gives_a_list_and_a_number_one_result():
    alone = sim.calibrate(one_bit, np.float32(2), 3e-3, n=1, **RUN)
    assert sim.calibrate(one_bit, [2, 2.0], 3e-3, n=1, **RUN) == [alone]
    with pytest.raises(ValueError, match="at least one"):
        sim.calibrate(one_bit, [], 3e-3, n=1, **RUN)


def test_wrong_llrs_at_one_point_end_the_trust_at_all():
    def link(batch_size, ebno_db):
        return one_bit(batch_size, ebno_db, llr_scale=2 if ebno_db == 0 else 1)

    with pytest.warns(UserWarning, match="contradict"), pytest.raises(ValueError, match="cannot"):
        sim.calibrate(link, [12, 0], 1e-9, n=1, is_exact=True, **RUN)


def test_every_point_runs_the_adaptive_list_that_the_threshold_makes():
    link, run = sim.CodeLink(pac_code(16, 32), 8, stop_ratio=1), RUN | {"max_frames": 5000}
    results = sim.calibrate(link, [-3, 1, 5], 2e-3, **run)
    assert results[0].nats > 1
    assert all(result.uep_interval[1] <= 2e-3 for result in results)
    deployed = sim.simulate(link, [-3, 1, 5], results[0].threshold, **run)
    assert [(x.erasures, x.undetected) for x in results] == [
        (x.erasures, x.undetected) for x in deployed
    ]


def test_rare_errors_are_counted_at_every_point_even_far_below_the_target():
    def bpsk(b, z, ebno_db):
        mean = 4 * 10 ** (ebno_db / 10)
        llr = (2 * b - 1) * mean + np.sqrt(2 * mean) * z
        return llr > 0, np.abs(llr[:, 0])

    link = sim.NoiseLink(bpsk, k=1, n=1, noise_size=1)
    results = sim.calibrate(link, [-3, 4, 12], 1e-6, rare=8, **RUN | {"max_frames": 2000})
    ueps = [one_bit_rates(result.ebno_db, result.threshold)[1] for result in results]
    assert max(ueps[0], ueps[2]) < 1e-8 < 5e-7 < ueps[1] < 1e-6
    assert [result.uep_rare for result in results] == pytest.approx(ueps, rel=0.3, abs=0)


def test_the_command_takes_a_range(run):
    line = "calibrate --code pac --n 16 --k 6 --target-uep 1e-4 --max-frames 2e4 --seed 1 --ebno"
    status, out, error = run(f"{line} -4:4:8")
    rows = [row.split()[:2] for row in out.splitlines()[3:7]]
    assert (status, error, [db for db, _ in rows]) == (0, "", ["-4", "0", "4", "8"])
    (threshold,) = {threshold for _, threshold in rows}
    assert f"At 4 dB, threshold = {threshold} keeps" in out
    assert f"At 4 dB, threshold = {threshold} keeps" in run(f"{line} 4")[1]
    assert "an end of the range" in run(f"{line} 4,8")[2]
