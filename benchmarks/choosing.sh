#!/usr/bin/env bash
# The README's figure: five ways to send 64 bits in 128, and the TEP of each at a UEP of 1e-5.
set -euo pipefail
mkdir -p figures

scheme() {
    local point=(--n 128 --k 64 --ebno 3 --seed 1 --label "$1" --max-frames "$2" "${@:3}")
    sionna-gscl calibrate "${point[@]}" --target-uep 1e-5
    sionna-gscl simulate "${point[@]}" --thresholds -inf 0:0.0125:0.125 --out figures/choosing.csv
}

adaptive=(--list-size 128 --stop-ratio 12)
scheme "the paper's code, exact" 2e6 --code constrained
scheme "5G ranking, exact" 2e6 --code 5g
scheme "with CRC6, list" 1e7 --code 5g --crc 6 "${adaptive[@]}"
scheme "with CRC11, list" 1e7 --code 5g --crc 11 "${adaptive[@]}"
scheme "PAC, list" 1e7 --code pac "${adaptive[@]}"
sionna-gscl plot figures/choosing.csv --kind tradeoff --bounds --size 7 --out figures/choosing.png
