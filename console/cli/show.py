"""plait show"""

from typing import Annotated

from typer import Option

from console.cli.options import AsJson, NetworkSpec, Source
from console.cli.output import say, say_json, say_table


def show(
    network: NetworkSpec,
    source: Source,
    detail: Annotated[bool, Option("--detail", help="List every switch, link and demand.")] = False,
    as_json: AsJson = False,
) -> None:
    """Say what was read from a network, and what was assumed."""
    from adapters.files.native import network_document
    from console.reports.network import assumed_lines, network_line
    from engine.model.units import rate_text

    read = source.network(network)
    if as_json:
        say_json(network_document(read))
        return
    say(network_line(read), *assumed_lines(read))
    most = None if detail else 15
    switches = [
        (
            switch.name,
            "" if switch.dpid is None else str(switch.dpid),
            f"{switch.table_size:,}",
            str(len(read.links_at[switch.name])),
            " ".join(prefix for host in switch.hosts for prefix in host.prefixes),
        )
        for switch in read.switches
    ]
    links = [(k.name, rate_text(k.capacity), f"{k.fail_prob:.6g}") for k in read.links]
    risks = [(risk.name, f"{risk.fail_prob:.6g}", ", ".join(risk.links)) for risk in read.risks]
    by_size = sorted(read.demands, key=lambda demand: -demand.rate)
    demands = [(demand.src, demand.dst, rate_text(demand.rate)) for demand in by_size]
    for header, rows, align in (
        (("Switch", "dpid", "Table", "Links", "Prefixes"), switches, "lrrr"),
        (("Link", "Capacity", "Failure probability"), links, "lrr"),
        (("Risk group", "Failure probability", "Links"), risks, "lr"),
        (("From", "To", "Rate"), demands, "llr"),
    ):
        if rows:
            say("")
            say_table(header, rows[:most], align)
        if most and len(rows) > most:
            say(f"and {len(rows) - most:,} more; --detail lists them all")
