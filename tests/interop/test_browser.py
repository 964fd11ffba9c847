"""NDNts in Chromium, over WebSocket."""

import subprocess
from hashlib import sha256
from random import Random

import pytest
from support.browser import chromium
from support.daemons import Lab, free_port, run

pytestmark = pytest.mark.peer


@pytest.fixture
def page(ndnts, unavailable):
    bundle = ["node_modules/.bin/esbuild", "page.js", "--bundle", "--format=esm"]
    script = subprocess.check_output(bundle, cwd=ndnts, text=True, timeout=120)
    (ndnts / "page.html").write_text("<!doctype html>")
    with chromium(unavailable) as browser:
        page = browser.new_page()
        page.goto((ndnts / "page.html").as_uri())
        page.add_script_tag(content=script, type="module")
        page.wait_for_function("'serve' in globalThis")
        yield page


@pytest.mark.parametrize("registration", [False, True])
def test_a_page_fetches_a_file_and_serves_only_if_allowed(page, tmp_path, registration):
    content = Random(1).randbytes(1_000_000)
    (tmp_path / "file").write_bytes(content)
    with Lab() as lab:
        router = lab.daemon(**({"websocket_registration": True} if registration else {}))
        uri = f"ws://127.0.0.1:{free_port()}"
        router.settings["listen"].insert(0, uri)
        lab.publish("/file", tmp_path / "file", router.start().unix)
        page.evaluate("uri => connect(uri)", uri)
        assert bytes(page.evaluate("digestOf('/file')")) == sha256(content).digest()
        assert page.evaluate("serve('/page', 'hello')") == (200 if registration else 403)
        answer = run("peek", "-p", "/page/1", "--router", router.unix, status=None).stdout
        assert answer.strip() == (b"hello" if registration else b"NoRoute")
