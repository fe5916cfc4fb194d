"""Retransmit on erasure: throughput against residual errors. Argument: packets."""

import sys

import numpy as np
from sionna.phy import config
from sionna.phy.channel import AWGN
from sionna.phy.fec.polar.utils import generate_5g_ranking
from sionna.phy.mapping import BinarySource, Demapper, Mapper
from sionna.phy.utils import ebnodb2no

import sionna_gscl as gscl

PACKETS = int(sys.argv[1]) if len(sys.argv) > 1 else 200_000
K, N, EBNO_DB, MAX_ROUNDS = 32, 64, 1.0, 4

config.seed = 1
code = gscl.polar_code(generate_5g_ranking(K, N)[0], N)
encoder, decoder = gscl.GSCLEncoder(code), gscl.NumpyDecoder(code)
mapper, channel, demapper = Mapper("qam", 2), AWGN(), Demapper("app", "qam", 2)
no = ebnodb2no(EBNO_DB, 2, K / N)

print("tolerated  throughput (bits per code bit)  wrong packets delivered  given up")
for tolerated in (1, 1e-1, 1e-2, 1e-3, 1e-4):
    b = BinarySource()([PACKETS, K]).numpy()
    llr = np.zeros((PACKETS, N), np.float32)
    sent = right = wrong = 0
    for _ in range(MAX_ROUNDS):
        sent += len(b)
        llr += demapper(channel(mapper(encoder(b)), no), no).numpy()  # Chase combining
        b_hat, erased = decoder(llr, threshold=gscl.threshold_for(tolerated, N))
        is_right = (b == b_hat).all(axis=-1)
        right += np.sum(is_right & ~erased)
        wrong += np.sum(~is_right & ~erased)
        b, llr = b[erased], llr[erased]
        if not len(b):
            break
    print(f"{tolerated:9g}  {right * K / (sent * N):30.3f}  {wrong / PACKETS:23.1e}  {len(b):8}")
