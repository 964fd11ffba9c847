"""Bring a scenario's routers up under Mininet and open its prompt, to try the tools by hand.

sudo .venv/bin/python emulation/mininet_prompt.py [SCENARIO [VARIANT]]

mininet> r0 ndnlite sendchunks /film README.md &
mininet> r7 ndnlite catchchunks /film -o /tmp/copy
mininet> r7 ndnlite status
mininet> exit
"""

import sys
from pathlib import Path

import ndnlite

try:
    ndnlite.mininet_prompt(
        *sys.argv[1:3] or [Path(__file__).with_name("vod-germany.toml"), "coop-4"]
    )
except ndnlite.NdnliteError as error:
    sys.exit(f"ndnlite: {error}")
