"""What was read, and what was assumed."""

from engine.model.network import Network
from engine.model.settings import Settings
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


def assumptions(network: Network, settings: Settings | None = None) -> dict[str, str]:
    """By topic, less what the settings replace."""
    replaced = "table_size" if settings and settings.table_size else None
    return {topic: text for topic, text in network.assumed.items() if topic != replaced}


def assumed_lines(network: Network, settings: Settings | None = None) -> list[str]:
    return [f"Assumed: {sentence}" for sentence in assumptions(network, settings).values()]
