"""Compiles the packet path with mypyc, from the same source that also runs uncompiled.

An editable install, NDNLITE_PURE=1, or a machine without a C compiler gives plain Python.
"""

import os
import sys

from setuptools import setup

HOT = [
    "protocol/tlv", "protocol/names", "protocol/packets", "protocol/header", "protocol/link",
    "protocol/hashing", "protocol/fields",
    "policies/base", "policies/order", "policies/queues", "policies/scored",
    "policies/sketch", "policies/weighted",
    "policies/s3fifo", "policies/sieve", "policies/arc", "policies/wtinylfu",
    "policies/shifts", "policies/returns", "policies/viewers", "policies/learned",
    "forwarder/face", "forwarder/counters", "forwarder/cs", "forwarder/fib", "forwarder/request",
    "forwarder/pit", "forwarder/dead_nonces", "forwarder/strategy", "forwarder/scopes",
    "forwarder/pipelines", "forwarder/prefix_index", "forwarder/partition", "forwarder/mistakes",
    "forwarder/next_hops", "forwarder/upstreams", "forwarder/dispatch", "forwarder/outgoing",
    "forwarder/flooding", "forwarder/ccnd", "forwarder/outbox",
    "node/messages", "node/control_plane", "node/router", "node/port", "node/shaper",
    "coop/tables", "coop/streams", "coop/modulo", "coop/viewing", "coop/forecast", "coop/tiered",
    "coop/ownership", "coop/hot", "coop/share",
    "strategies/on_path", "strategies/hash_routing",
    "apps/load", "apps/fetch", "apps/publish", "apps/window", "client/datagrams",
    "client/outlet",
    "daemon/pump", "daemon/udp", "daemon/streams", "daemon/congestion", "daemon/lane",
    "routing/paths",
    "lab/backends/sim/events", "lab/backends/sim/engine", "lab/backends/sim/apps",
]  # fmt: skip


def extensions():
    builds = {"bdist_wheel", "build_ext"} & set(sys.argv)
    if not builds or os.environ.get("NDNLITE_PURE") or sys.implementation.name != "cpython":
        return []
    from mypyc.build import mypycify

    flags = ["--config-file=", "--ignore-missing-imports", "--follow-imports=silent"]
    sources = [f"ndnlite/{module}.py" for module in HOT]
    # Level 2 takes nearly three times as long to compile, and runs no faster.
    built = mypycify(flags + sources, opt_level="1", debug_level="0", group_name="ndnlite._hot")
    for extension in built:
        # Otherwise every call between our own functions goes through the dynamic linker's table.
        extension.extra_compile_args += ["-fno-semantic-interposition", "-fno-plt"]
        # On a source this long, gcc spends over a third of its time looking for that.
        extension.extra_compile_args += ["-Wno-misleading-indentation"]
    return built


def has_compiler():
    import shlex
    import subprocess
    import sysconfig

    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")
    check = [*compiler, "-fsyntax-only", "-I", sysconfig.get_paths()["include"], "-x", "c", "-"]
    try:
        return not subprocess.run(
            check, input=b"#include <Python.h>", capture_output=True
        ).returncode
    except OSError:
        return False


setup(
    ext_modules=extensions() if has_compiler() else [],
    options={"build_ext": {"parallel": 2}},  # The modules' small stubs, beside the one library.
)
