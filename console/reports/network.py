"""What was read, and what was assumed."""

from engine.model.network import Network
from engine.model.units import counted, rate_text


def network_line(network: Network) -> str:
    parts = [
        counted(len(network.switches), "switch", "switches"),
        counted(len(network.links), "link"),
        *([counted(len(network.risks), "risk group")] if network.risks else []),
        counted(len(network.demands), "flow"),
    ]
    total = rate_text(sum(network.rates.values()))
    return f"{network.name}: {', '.join(parts)} of {total} in all"


def assumed_lines(network: Network) -> list[str]:
    return [f"Assumed: {sentence}" for sentence in network.assumed.values()]
