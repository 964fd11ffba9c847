import pytest

from ndnlite.lab.inputs.logs.load import read_log
from ndnlite.lab.inputs.logs.settings import LogSettings
from ndnlite.lab.inputs.logs.summary import summarise
from ndnlite.protocol.names import to_uri
from ndnlite.reading.settings import convert


class Read:
    """A log as plain lists."""

    def __init__(self, log):
        self.log = log
        self.figures = summarise(log)
        self.warnings = "\n".join(log.warnings)
        self.times = [log.time_s(index) for index in range(len(log))]
        names = [name for block in log.blocks() for name in log.names(block)]
        self.names = list(map(to_uri, names))
        self.sizes = list(map(log.size_of, names))
        self.places = [place for block in log.blocks() for place in block["place"].tolist()]


@pytest.fixture
def read(tmp_path):
    def read(content=None, routers=(), **settings):
        if content is not None:
            (tmp_path / "log").write_bytes(content.encode() if type(content) is str else content)
        typed = convert({"file": "log"} | settings, LogSettings, "x.toml")
        return Read(read_log(typed, tmp_path, routers))

    return read
