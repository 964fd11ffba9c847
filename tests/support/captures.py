"""Reading a capture with tshark, which shares no code with its writer."""

import shutil
import subprocess

from ndnlite.protocol.link import LinkService

FIELDS = ("sll.pkttype", "sll.src.eth", "_ws.col.Source", "_ws.col.Destination", "udp.payload")


def tshark(path, *options):
    done = subprocess.run(["tshark", "-n", "-r", path, *options], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def need(unavailable, *programs):
    for program in programs:
        if shutil.which(program) is None:
            unavailable(f"{program} is not installed")


def read_capture(path):
    """For each record: `outgoing`, `face`, `source`, `destination`, `frame` and `packet`."""
    checked = ("-o", "ip.check_checksum:TRUE", "-o", "udp.check_checksum:TRUE")
    fields = [word for field in (*FIELDS, "_ws.expert.message") for word in ("-e", field)]
    records = []
    for line in tshark(path, *checked, "-T", "fields", *fields).splitlines():
        direction, face, source, destination, payload, complaint = line.split("\t")
        assert "checksum" not in complaint.lower(), line[:200]
        frame = bytes.fromhex(payload)
        records.append(
            {
                "outgoing": direction == "4",
                "face": int(face.replace(":", ""), 16),
                "source": source,
                "destination": destination,
                "frame": frame,
                "packet": LinkService().decode(frame, 0.0)[0] if frame[0] in (5, 6, 100) else None,
            }
        )
    return records
