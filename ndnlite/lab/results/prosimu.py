"""The platform's own result files (thesis, figures 5.15 and 5.16)."""

from ndnlite.lab.backends.contract import Outcome
from ndnlite.lab.results.files import file_name
from ndnlite.lab.results.folder import Folder
from ndnlite.protocol import names


def save_outputs(folder: Folder, variant: str, outcome: Outcome) -> None:
    """Does nothing for a run that is not a CCNxProSimu experiment."""
    if "servers" not in outcome.summary:
        return
    under = f"variants/{file_name(variant)}/ccnxprosimu"
    for router, held in outcome.stored.items():
        listing = "".join(f"ccnx:{names.to_uri(name)}\n" for name in held)
        folder.write(f"{under}/res_ccnx.log_{file_name(router)}", listing)
    for server, load in outcome.summary["servers"].items():
        mean_ms = load["mean_delay_ms"]
        row = f"{load['accesses']}\t{'NaN' if mean_ms is None else format(mean_ms, '.2f')}"
        text = f"# Access number\tAverage delay\n{row}\n"
        folder.write(f"{under}/access_number_{file_name(server)}.txt", text)
