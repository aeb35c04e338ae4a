"""Keeps the tests off the network. Python imports this at start-up in every process that a test starts.

An audit hook (PEP 578) sees each connection and each look-up of a name before it is made. It stops any that is not of
the loopback interface, and notes it in a file, so that the test fails even if the program swallows the error.
"""

import ipaddress
import os
import sys

REPORT_VARIABLE = "ORBSH_TEST_CONNECTIONS"


def is_loopback(host):
    host = host.decode() if isinstance(host, bytes) else host
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host in ("localhost", None)  # None asks for this machine's own addresses, with no look-up


def _host(event, arguments):
    if event in ("socket.connect", "socket.sendto", "socket.sendmsg"):
        return arguments[1][0] if isinstance(arguments[1], tuple) else None  # a Unix socket has a path instead
    if event in ("socket.getaddrinfo", "socket.gethostbyname", "socket.gethostbyaddr"):
        return arguments[0]
    return arguments[0][0] if event == "socket.getnameinfo" else None


def _stop(host, what):
    if os.environ.get(REPORT_VARIABLE):
        with open(os.environ[REPORT_VARIABLE], "a") as report:
            print(what, host, file=report)
    raise PermissionError(f"a test may not use the network: {what} {host}")


def _audit(event, arguments):
    if event.startswith("socket.") and not is_loopback(_host(event, arguments)):
        _stop(_host(event, arguments), event)


def _checking_first(connect):
    """`connect` looks a name up before it raises its audit event, so the name is checked here."""

    def checked(self, address):
        _audit("socket.connect", (self, address))
        return connect(self, address)

    return checked


def install():
    import socket

    sys.addaudithook(_audit)
    socket.socket.connect = _checking_first(socket.socket.connect)
    socket.socket.connect_ex = _checking_first(socket.socket.connect_ex)


install()
