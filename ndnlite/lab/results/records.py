"""What a run stores about its scenario and about each variant."""

from pathlib import Path
from typing import Any

from ndnlite._version import VERSION
from ndnlite.lab.backends.contract import Outcome
from ndnlite.lab.results.files import FORMAT, details_file, file_name
from ndnlite.lab.results.folder import Folder
from ndnlite.lab.results.prosimu import save_outputs
from ndnlite.lab.scenario.model import Scenario
from ndnlite.protocol import names


def describe_scenario(scenario: Scenario) -> dict[str, Any]:
    topology = scenario.topology
    return {
        "format": FORMAT,
        "version": VERSION,
        "name": Path(scenario.source).stem,
        "seed": scenario.settings.seed,
        "scenario": scenario.resolved(),
        "topology": {
            "name": topology.name,
            "routers": list(topology.routers),
            "links": [link.as_stored() for link in topology.links],
            "positions": topology.positions,
            "geographic": topology.geographic,
        },
    }


def save_captures(folder: Folder, place: str, outcome: Outcome) -> list[str]:
    """Returns the files' names. A restarted router has more than one."""
    saved = []
    for router, paths in outcome.captures.items():
        for start, path in enumerate(paths, 1):
            saved.append(f"{place}/{file_name(router)}{f'@{start}' if start > 1 else ''}.pcap")
            folder.adopt(saved[-1], path)
    return saved


def save_variant(folder: Folder, variant: str, outcome: Outcome) -> None:
    routers = f"variants/{file_name(variant)}/routers"
    for router, status in outcome.statuses.items():
        folder.write_json(f"{routers}/{file_name(router)}.json", {"format": FORMAT, **status})
    for router, held in outcome.stored.items():
        listing = "".join(names.to_uri(name) + "\n" for name in held)
        folder.write(f"{routers}/{file_name(router)}.names", listing)
    for router, log in outcome.logs.items():
        folder.write(f"{routers}/{file_name(router)}.log", log)
    save_captures(folder, routers, outcome)
    folder.write_json(details_file(variant), {"format": FORMAT, **outcome.details})
    save_outputs(folder, variant, outcome)
