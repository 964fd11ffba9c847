"""member.py SOCKET GROUP NAME: a member of a sync group, using python-ndn.

It publishes each line of its input, and prints what the others publish.
"""

import asyncio
import sys

from ndn import appv2
from ndn.app_support.svs import SvsInst
from ndn.encoding import Component, Name
from ndn.security import DigestSha256Signer
from ndn.transport.stream_face import UnixFace

socket, group, name = sys.argv[1:]
app = appv2.NDNApp(UnixFace(socket), client_conf={})
published, fetches = [], {}


def on_interest(asked, _parameters, reply, _context):
    line = published[int(Component.to_str(asked[-1])) - 1]
    reply(app.make_data(asked, line.encode(), DigestSha256Signer()))


async def fetch(wanted):
    _, content, _ = await app.express(wanted, appv2.pass_all, lifetime=20_000)
    print(bytes(content).decode(), flush=True)


def on_news(sync):
    for member, latest in sync.local_sv.items():
        for number in range(1, latest + 1):
            wanted = f"{Name.to_str(member)}/{number}"
            if member != sync.self_node_id and wanted not in fetches:
                fetches[wanted] = asyncio.create_task(fetch(wanted))


async def main():
    app.attach_handler(name, on_interest)
    sync = SvsInst(group, name, on_news, DigestSha256Signer(for_interest=True), appv2.pass_all)
    sync.start(app)
    assert await app.register(name) and await app.register(group)
    while line := await asyncio.to_thread(sys.stdin.readline):
        published.append(line.strip())
        sync.new_data()
        # That only sets a timer, which another member's Interest can put off for 30 s.
        sync.express_sync_interest()
    app.shutdown()


app.run_forever(main())
