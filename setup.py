"""Compiles the packet path with mypyc, from the same source that also runs uncompiled.

An editable install, NDNLITE_PURE=1, or a machine without a C compiler gives plain Python.
"""

import os
import shutil
import sys

from setuptools import setup
from setuptools.command.build_py import build_py

# The modules of each folder under ndnlite/ that are compiled.
HOT = {
    "protocol": "tlv names packets header link hashing fields",
    "policies": "base name_table order queues scored sketch weighted s3fifo sieve arc wtinylfu "
    "shifts returns viewers history learned",
    "forwarder": "face counters request strategy scopes pipelines mistakes outgoing outbox copies",
    "forwarder/tables": "cs fib pit dead_nonces prefix_index partition purged",
    "forwarder/forwarding": "next_hops upstreams dispatch flooding ccnd",
    "node": "messages control_plane router port shaper",
    "coop": "tables streams modulo viewing forecast tiered ownership hot share placement costs "
    "detours edge_tier",
    "strategies": "on_path hash_routing",
    "apps": "objects load fetch publish window",
    "client": "datagrams outlet",
    "daemon/loop": "packet_loop poller",
    "daemon/faces": "udp streams congestion",
    "routing": "paths",
    "lab/backends/sim": "events engine apps",
}


def extensions():
    builds = {"bdist_wheel", "build_ext"} & set(sys.argv)
    if not builds or os.environ.get("NDNLITE_PURE") or sys.implementation.name != "cpython":
        return []
    from mypyc.build import mypycify

    flags = ["--config-file=", "--ignore-missing-imports", "--follow-imports=silent"]
    sources = [f"ndnlite/{room}/{name}.py" for room, names in HOT.items() for name in names.split()]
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


class WithExamples(build_py):
    """Puts the ready scenarios in the wheel, for `ndnlite init --example`."""

    def run(self):
        super().run()
        if not self.editable_mode:
            target = os.path.join(self.build_lib, "ndnlite", "examples")
            shutil.rmtree(target, ignore_errors=True)
            skipped = shutil.ignore_patterns("*.py", "__pycache__", "results", "ccnxprosimu")
            shutil.copytree("emulation", target, ignore=skipped)


setup(
    cmdclass={"build_py": WithExamples},
    ext_modules=extensions() if has_compiler() else [],
    options={"build_ext": {"parallel": 2}},  # The modules' small stubs, beside the one library.
)
