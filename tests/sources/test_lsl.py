"""Runs lsl_cases.py on loopback alone, and checks that it was so.

Left to itself, liblsl looks for streams by broadcast and multicast, so it gets other settings before it is loaded.
A sender listens on every interface whatever its settings, so the cases also get a network that has only loopback.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

from support import lacking, program

LOOPBACK = """
[ports]
IPv6 = disable
PortRange = 4
[multicast]
ResolveScope = machine
MachineAddresses = {}
[lab]
KnownPeers = {127.0.0.1}
"""


def test_streams_are_read_with_no_broadcast_or_multicast(tmp_path):
    private = [program("unshare"), "--map-root-user", "--net"]
    if subprocess.run([*private, "true"], capture_output=True, check=False).returncode:
        lacking("this system gives no private network to an ordinary user")
    settings, trace = tmp_path / "lsl_api.cfg", tmp_path / "trace"
    settings.write_text(LOOPBACK)
    traced = [program("strace"), "-f", "--seccomp-bpf", "-e", "trace=connect,sendto,sendmsg,setsockopt", "-o", trace]
    cases = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", Path(__file__).with_name("lsl_cases.py")]
    environment = os.environ | {"LSLAPICFG": str(settings)}
    run = subprocess.run([*private, *traced, *cases], env=environment, capture_output=True, text=True, timeout=120)
    assert run.returncode == 0, run.stdout + run.stderr
    calls = trace.read_text()
    assert set(re.findall(r'inet_(?:addr\(|pton\(AF_INET6, )"(.+?)"', calls)) == {"127.0.0.1"}
    assert not re.search("MEMBERSHIP|JOIN_GROUP", calls)
