import json

from click.testing import CliRunner
from support.daemons import Lab

from ndnlite.cli.main import cli


def test_forwarding_is_configured_set_listed_and_unset():
    with Lab() as lab:
        router = lab.daemon(forward=[{"prefix": "/chat", "forwarding": "multicast"}]).start()

        def command(*words, status=0):
            result = CliRunner().invoke(cli, ["forwarding", *words, "--router", router.unix])
            assert result.exit_code == status, result.output
            return result.output

        command("set", "/chat/files", "best-route")
        command("set", "/game", "Multicast")
        command("unset", "/chat")
        listed = {"/": "best-route", "/chat/files": "best-route", "/game": "multicast"}
        assert json.loads(command("list", "--json")) == listed
        assert ["/game", "multicast"] in map(str.split, command("list").splitlines())
        assert "cannot unset the forwarding of /" in command("unset", "/", status=1)
        assert "best-route" in command("set", "/a", "asf", status=2)
