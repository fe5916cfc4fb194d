"""The Monte Carlo loop on real Dask workers, on loopback."""

import os
import signal
import threading
import time

import dask
import numpy as np
import pytest
import reference as ref
from distributed import Client, LocalCluster
from framework import IS_TORCH
from sionna.phy import config
from sionna.phy.channel import AWGN
from sionna.phy.mapping import BinarySource, Demapper, Mapper

from sionna_gscl import ConstrainedPolarEncoder, PolarGSCLDecoder, generate_pac_code, sim
from sionna_gscl.cli import main

RUN = {"batch_size": 200, "max_frames": 6100, "target_errors": 400, "seed": 3, "progress": False}
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": None}


def model_link(traces):
    """A subclassed model with weights, whose compiled part notes each time that it is traced."""
    if IS_TORCH:
        import torch

        base, layer = torch.nn.Module, torch.nn.Linear(2, 2, bias=False)
        layer.weight.data = 0.999 * torch.eye(2)
        compile_ = torch.compile(backend="aot_eager")
    else:
        import keras
        import tensorflow as tf

        class Scale(keras.Layer):
            def call(self, x):
                return self.factor * self.inner(x)

        base, compile_ = keras.Model, tf.function(autograph=False)
        dense = keras.layers.Dense(2, kernel_initializer="identity")
        inner = keras.Sequential([keras.Input([2]), dense])
        layer = Scale()
        layer.inner, layer.factor = inner, tf.Variable(0.999)

    def note():
        with traces.open("a") as file:
            print(os.getpid(), file=file)

    class Link(base):
        def __init__(self, decoder):
            super().__init__()
            self.source, self.channel, self.layer = BinarySource(), AWGN(), layer
            self.modem = [Mapper("qam", 2), Demapper("app", "qam", 2)]
            self.encoder, self.decoder = ConstrainedPolarEncoder(2, 2), decoder

        @compile_
        def run(self, batch_size, ebno_db):
            if not IS_TORCH:
                note()
            b, no = self.source([batch_size, 2]), 10 ** (-ebno_db / 10)
            llr = self.modem[1](self.channel(self.modem[0](self.encoder(b)), no), no)
            b_hat, log_ratio = self.decoder(self.layer(llr))
            return b, b_hat, log_ratio

        def call(self, batch_size, ebno_db):
            return self.run(batch_size, ebno_db)

        forward = call

    return Link(PolarGSCLDecoder([], 2, cpu_only=True, return_log_ratio=True))


@pytest.mark.filterwarnings("ignore:.*0 errors.*contradict")  # bytes_per_llr gives no true ratio
def test_one_seed_gives_the_same_counts_on_any_workers(tmp_path, monkeypatch):
    traces, calls, killed = (tmp_path / name for name in ("traces", "calls", "killed"))
    model, held_generator, here = model_link(traces), config.np_rng, os.getpid()

    def link(batch_size, ebno_db):
        if os.getpid() != here:
            with calls.open("a") as file:
                file.write(".")
            time.sleep(0.02)
            if calls.stat().st_size >= 10 and not killed.exists():
                killed.touch()
                os.kill(os.getpid(), signal.SIGKILL)
        b, b_hat, log_ratio = model(batch_size=batch_size, ebno_db=ebno_db)
        return b, b_hat, log_ratio + 1e-3 * held_generator.random()

    local = sim.simulate(link, [0, 8], [0, 2], n=2, **RUN)  # first, so that it is traced when sent

    with (
        LocalCluster(n_workers=2, threads_per_worker=2, **LOOPBACK) as cluster,
        Client(cluster) as client,
    ):
        remote = sim.simulate(link, [0, 8], [0, 2], n=2, client=client, **RUN)
        assert killed.exists()
        if not IS_TORCH:
            workers = traces.read_text().split()
            assert len(workers) == len(set(workers)) >= 2
        assert remote == local
        assert remote[0].frames < remote[-1].frames == 6100

        cluster.scale(1)
        command = "simulate --n 64 --k 48 --ebno 3 --batch-size 200 --max-frames 6100 --seed 3"
        command += f" --target-errors 400 --scheduler {cluster.scheduler_address} --out"
        assert main([*command.split(), str(tmp_path / "r.csv")]) == 0
        local = sim.simulate(sim.AwgnLink(ref.PAPER_64, 64), 3, **RUN)
        assert sim.read_results(tmp_path / "r.csv") == local

        frozen, precoder = generate_pac_code(16, 32)
        pac = sim.AwgnLink(frozen, 32, 8, precoder=precoder, stop_ratio=5, channel="rayleigh")
        assert sim.simulate(pac, 3, client=client, **RUN) == sim.simulate(pac, 3, **RUN)

        def bytes_per_llr(batch_size, ebno_db):
            b = np.asarray(BinarySource()([batch_size, 1]))
            return b, b, np.full(batch_size, float(b.itemsize))

        for precision, erased in (("double", 0), ("single", 6100)):
            monkeypatch.setattr(config, "precision", precision)
            (result,) = sim.simulate(bytes_per_llr, 0, 6 / np.log(2), n=1, client=client, **RUN)
            assert result.erasures == erased

        unpicklable = (x for x in ())
        with pytest.raises(TypeError, match="cannot be sent"):
            sim.simulate(lambda **_: unpicklable, 0, n=1, client=client)
        with pytest.raises(FileNotFoundError):  # a link's own error is not taken for Dask's
            sim.simulate(lambda **_: (tmp_path / "missing").read_text(), 0, n=1, client=client)


def test_a_cluster_in_trouble_says_what_is_wrong():
    class Fatal(sim.AwgnLink):
        def on_host(self):
            os._exit(1)

    link = sim.AwgnLink([0], 2)
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(n_workers=0, **LOOPBACK) as cluster,
        Client(cluster.scheduler_address) as client,
    ):
        threading.Timer(3, cluster.scale, [1]).start()
        with pytest.warns(UserWarning, match="no workers.*dask worker tcp://127.0.0.1"):
            assert sim.simulate(link, 0, client=client, **RUN) == sim.simulate(link, 0, **RUN)
        with pytest.raises(ChildProcessError, match="killed every worker.*batch_size"):
            sim.simulate(Fatal([0], 2), 0, client=client, **RUN)


def test_a_lost_scheduler_is_named():
    cluster = LocalCluster(n_workers=1, processes=False, protocol="tcp://", **LOOPBACK)
    closing = threading.Timer(1, cluster.close)
    with Client(cluster.scheduler_address) as client:
        closing.start()
        with pytest.raises(ConnectionError, match="scheduler is lost"):
            sim.simulate(sim.AwgnLink([0], 2), 20, client=client, max_frames=10**12, progress=False)
    closing.join()


def test_a_restart_is_not_taken_for_a_lost_scheduler(tmp_path):
    class Slow(sim.AwgnLink):
        def on_host(self):
            (tmp_path / "began").touch()
            time.sleep(60)

    def restart():
        while not (tmp_path / "began").exists():
            time.sleep(0.05)
        client.restart()

    with Client(n_workers=1, threads_per_worker=1, **LOOPBACK) as client:
        (restarting := threading.Thread(target=restart, daemon=True)).start()
        with pytest.raises(RuntimeError, match="was restarted"):
            sim.simulate(Slow([0], 2), 0, client=client, **RUN)
        restarting.join()


@pytest.mark.no_framework
def test_rare_errors_are_counted_alike_on_a_cluster():
    def function(b, z, ebno_db):
        llr = 12 * b - 6 + 12**0.5 * z
        return llr > 0, abs(llr[:, 0])

    source, channel, mapper, demapper = (
        BinarySource(),
        AWGN(),
        Mapper("pam", 1),
        Demapper("app", "pam", 1),
    )

    def of_blocks(batch_size, ebno_db):
        b = source([batch_size, 1])
        llr = demapper(channel(mapper(b), 1.0), 1.0)
        return b, llr > 0, abs(llr[:, 0])

    run = {"rare": 8, "max_frames": 100, "seed": 1, "progress": False}
    with Client(n_workers=2, threads_per_worker=1, **LOOPBACK) as client:
        for link in (sim.NoiseLink(function, 1, 1, 1), sim.AwgnLink([0], 2), of_blocks):
            run["n"] = 1 if link is of_blocks else None
            (result,) = sim.simulate(link, 3, 5, client=client, **run)
            assert result.uep_rare
            assert [result] == sim.simulate(link, 3, 5, **run)
