"""The Monte Carlo loop on real Dask workers, on loopback."""

import os
import signal
import time

import pytest
import reference as ref
import tensorflow as tf
from distributed import Client, LocalCluster
from sionna.phy import config
from sionna.phy.channel import AWGN
from sionna.phy.mapping import BinarySource

from sionna_gscl import PolarGSCLDecoder, sim
from sionna_gscl.cli import main

RUN = {"batch_size": 200, "max_frames": 6100, "target_errors": 400, "seed": 3, "progress": False}


def test_one_seed_gives_the_same_counts_on_any_workers(tmp_path):
    source, channel, held_generator = BinarySource(), AWGN(), config.np_rng
    decoder = PolarGSCLDecoder([], 1, cpu_only=True, return_log_ratio=True)
    traces, calls, killed, here = (
        tmp_path / "traces",
        tmp_path / "calls",
        tmp_path / "x",
        os.getpid(),
    )

    @tf.function(autograph=False)
    def compiled(batch_size, ebno_db):
        with traces.open("a") as file:
            print(os.getpid(), file=file)
        b, no = source([batch_size, 1]), 10 ** (-ebno_db / 10)
        return b, *decoder(4 * tf.math.real(channel(tf.complex(2 * b - 1, 0.0), no)) / no)

    def link(batch_size, ebno_db):
        if os.getpid() != here:
            with calls.open("a") as file:
                file.write(".")
            time.sleep(0.02)
            if calls.stat().st_size >= 10 and not killed.exists():
                killed.touch()
                os.kill(os.getpid(), signal.SIGKILL)
        b, b_hat, log_ratio = compiled(batch_size, ebno_db)
        return b, b_hat, log_ratio + 1e-3 * held_generator.random()

    local = sim.simulate(link, [0, 4], [0, 2], n=1, **RUN)  # first, so that it is traced when sent

    with (
        LocalCluster(
            n_workers=2, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster) as client,
    ):
        remote = sim.simulate(link, [0, 4], [0, 2], n=1, client=client, **RUN)
        assert killed.exists()
        workers = traces.read_text().split()
        assert len(workers) == len(set(workers)) >= 3
        assert remote == local
        assert remote[0].frames < remote[-1].frames == 6100

        cluster.scale(1)
        command = "simulate --n 64 --k 48 --ebno 3 --batch-size 200 --max-frames 6100 --seed 3"
        command += f" --target-errors 400 --scheduler {cluster.scheduler_address} --out"
        assert main([*command.split(), str(tmp_path / "r.csv")]) == 0
        local = sim.simulate(sim.AwgnLink(ref.PAPER_64, 64), 3, **RUN)
        assert sim.read_results(tmp_path / "r.csv") == local

        unpicklable = (x for x in ())
        with pytest.raises(TypeError, match="cannot be sent"):
            sim.simulate(lambda **_: unpicklable, 0, n=1, client=client)
