# SPDX-License-Identifier: GPL-3.0-or-later
"""Network namespaces, in which both ends of a link can be hosts on one Linux machine."""

from __future__ import annotations

import ipaddress
import os
import shutil
import subprocess

_PACKAGES = {
    "ip": "iproute2",
    "ping": "iputils-ping",
    "unshare": "util-linux",
    "nsenter": "util-linux",
}


def _program(name: str) -> str:
    found = shutil.which(name, path=f"{os.environ.get('PATH', os.defpath)}:/usr/sbin:/sbin")
    if not found:
        remedy = f"; on Debian: apt install {_PACKAGES[name]}" if name in _PACKAGES else ""
        raise FileNotFoundError(f"there is no program {name}{remedy}")
    return found


def _new_namespace() -> int:
    """A descriptor, which keeps the namespace in being after the process that made it has ended."""
    command = [_program("unshare"), "--net", "sh", "-c", "echo; read -r line"]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, text=True) as maker:
        if maker.stdout and maker.stdout.readline():
            return os.open(f"/proc/{maker.pid}/ns/net", os.O_RDONLY)
        raise PermissionError(
            f"cannot make a network namespace ({maker.communicate()[1].strip()}); "
            "run this as root, or under unshare -rn"
        )


def _configure(*command: str) -> None:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise OSError(f"{' '.join(command)} failed: {done.stderr.strip()}")


class NetworkNamespace:
    """A new network namespace, into which `interface` is moved and given an `address`.

    The address has its prefix, as in "10.0.0.1/24". The namespace has no other way out. It has no
    name, and lasts until this process ends: a TUNTAP PDU block aborts if its interface goes away.

    Attributes:
        address: without the prefix.
    """

    def __init__(self, interface: str, address: str) -> None:
        own = ipaddress.ip_interface(address)
        self.address = str(own.ip)
        ip = _program("ip")
        self._path = f"/proc/{os.getpid()}/fd/{_new_namespace()}"
        _configure(ip, "link", "set", "dev", interface, "netns", self._path)
        if own.version == 4:  # IPv6 would speak before the other end is up, if the kernel has it
            quiet = self.command(ip, "link", "set", "dev", interface, "addrgenmode", "none")
            subprocess.run(quiet, capture_output=True, check=False)
        _configure(*self.command(ip, "address", "add", str(own), "dev", interface))
        for device in "lo", interface:
            _configure(*self.command(ip, "link", "set", "dev", device, "up"))

    def command(self, program: str, *arguments: object) -> list[str]:
        """The words that run a program in the namespace, for `subprocess`."""
        enter = [_program("nsenter"), f"--net={self._path}", "--"]
        return [*enter, _program(program), *map(str, arguments)]
