"""What a configuration is called in tables and legends."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sionna_gscl.sim.results.rows import Configuration

_CHANNEL_NAMES = {"awgn": "", "rayleigh": "Rayleigh", "hard": "hard decisions"}


def name_of(configuration: "Configuration") -> str:
    if configuration.label or not configuration.frozen_mask.startswith("0x"):
        return configuration.label or f"n = {configuration.n}"
    decoder = "exact" if configuration.decoder == "merge" else configuration.decoder
    if configuration.stop_ratio is not None:
        decoder = f"adaptive {decoder} ({configuration.stop_ratio:g} nats)"
    channel = _CHANNEL_NAMES.get(configuration.channel, configuration.channel)
    parts = [
        f"({configuration.n},{configuration.k})",
        *_code_names(configuration),
        decoder,
        channel,
    ]
    return ", ".join(filter(None, parts))


def _code_names(configuration: "Configuration") -> list[str]:
    if configuration.rate_matching.startswith("nr-"):
        return [configuration.rate_matching.replace("-", " ").upper()]
    if configuration.precoder:
        family = configuration.precoder if configuration.precoder.startswith("PAC") else "precoded"
    else:
        mask = int(configuration.frozen_mask, 16)
        family = f"γ = {mask.bit_length() - mask.bit_count()}"
    return [
        family,
        configuration.crc.partition(" ")[0],
        "rate-matched" if configuration.rate_matching else "",
    ]
