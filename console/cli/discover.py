"""plait discover"""

from pathlib import Path
from typing import Annotated

from typer import Option

from console.cli.controller import Controller
from console.cli.options import AsJson, Source, spare_plan
from console.cli.output import progress_line, say, say_json


def discover(
    output: Annotated[
        Path,
        Option("--output", "-o", metavar="NETWORK", help="The .yaml or .json to write or update."),
    ],
    controller: Controller,
    as_json: AsJson = False,
) -> None:
    """Write a network file from the controller. What the file already says is kept."""
    from adapters.files.native import save_network
    from adapters.ryu import discovery
    from adapters.ryu.api import RyuApi
    from engine.model.network import Network
    from engine.model.units import counted

    spare_plan(output)
    known = Source().network(str(output)) if output.exists() else Network(output.stem, (), ())
    with controller.client(read_only=True) as client, progress_line() as progress:
        found = discovery.discover(RyuApi(client), known, progress)
    save_network(found.network, output)
    switches, links = len(found.network.switches), len(found.network.links)
    if as_json:
        counts = {"switches": switches, "links": links}
        say_json(counts | {"conflicts": found.conflicts, "to_fill_in": found.to_fill_in})
        return
    say(f"Wrote {output}: {counted(switches, 'switch', 'switches')}, {counted(links, 'link')}")
    for title, lines in (
        ("The file was kept where the controller disagrees:", found.conflicts),
        ("Still to fill in:", found.to_fill_in),
    ):
        if lines:
            say(title, *(f"  {line}" for line in lines))
