"""HTTP and FTP servers on the loopback interface, which can be told to misbehave."""

import contextlib
import http.server
import socket
import socketserver
import threading
from urllib.parse import unquote

EDC_ERROR_PAGE = b"<!DOCTYPE html>\n<html><body><h1>EDC</h1><p>File or directory not found!</p></body></html>\n"


def reply(body=b"", status=200, length=True, **headers):
    """An answer of the HTTP server. `length` is the one to announce: True for the right one, or None for none."""

    def answer(request):
        request.send_response(status)
        if length is not None:
            request.send_header("Content-Length", str(len(body) if length is True else length))
        for name, value in headers.items():
            request.send_header(name.replace("_", "-"), value)
        request.end_headers()
        request.wfile.write(body)

    return answer


def stall(start, length):
    """An answer that sends the start of its body, and then nothing until the test ends."""

    def answer(request):
        reply(start, length=length)(request)
        request.server.stalling.set()
        request.server.closing.wait()

    return answer


class _Server(socketserver.ThreadingTCPServer):
    """`files` maps a path to its bytes, to an answer, or to a list of those that are given in turn."""

    daemon_threads = True

    def __init__(self, handler, scheme):
        super().__init__(("127.0.0.1", 0), handler)
        self.files, self.requests = {}, []
        self.stalling, self.closing = threading.Event(), threading.Event()
        self.address = f"{scheme}://127.0.0.1:{self.server_address[1]}"
        threading.Thread(target=self.serve_forever, args=(0.005,), daemon=True).start()

    def lookup(self, path):
        self.requests.append(path)
        found = self.files.get(path)
        if isinstance(found, list):
            return found.pop(0) if len(found) > 1 else found[0]
        return found

    def names_in(self, folder):
        return sorted({path[len(folder) :].split("/")[0] for path in self.files if path.startswith(folder)})

    def handle_error(self, *_):
        """A client may hang up."""

    def stop(self):
        self.closing.set()
        self.shutdown()
        self.server_close()


class _HttpHandler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        path = unquote(self.path)
        found = self.server.lookup(path)
        if found is None and path.endswith("/") and self.server.names_in(path):
            links = "".join(f'<li><a href="{name}">{name}</a></li>\n' for name in self.server.names_in(path))
            found = f"<html><title>Index of {path}</title><ul>{links}</ul></html>".encode()
        if found is None:
            found = self.server.otherwise
        (found if callable(found) else reply(found))(self)

    def log_message(self, *_):
        """Quiet."""


class HttpServer(_Server):
    def __init__(self):
        super().__init__(_HttpHandler, "http")
        self.otherwise = reply(status=404)


class _FtpHandler(socketserver.StreamRequestHandler):
    """As much of RFC 959 as an anonymous download in passive mode needs."""

    disable_nagle_algorithm = True

    def say(self, line):
        self.wfile.write(f"{line}\r\n".encode())

    def send(self, listener, body):
        self.say("150 Opening the data connection")
        with listener.accept()[0] as connection:
            connection.sendall(body[: self.server.cut_at])
        self.say("226 Done" if self.server.cut_at is None else "426 Transfer aborted")

    def handle(self):
        if self.server.refusals:
            self.server.refusals -= 1
            self.say("421 Too many connections")
            return
        self.say("220 Ready")
        folder = "/"
        with socket.create_server(("127.0.0.1", 0)) as listener:
            for line in self.rfile:
                verb, _, path = line.decode().strip().partition(" ")
                if verb in ("USER", "TYPE"):
                    self.say("230 Logged in" if verb == "USER" else "200 Binary")
                elif verb == "PASV":
                    self.say("227 Passive (127,0,0,1,{},{})".format(*divmod(listener.getsockname()[1], 256)))
                elif verb == "CWD" and self.server.names_in(path):
                    folder = path
                    self.say("250 Changed")
                elif verb == "NLST":
                    self.send(listener, "".join(f"{name}\r\n" for name in self.server.names_in(folder)).encode())
                elif verb == "RETR" and (body := self.server.lookup(path)) is not None:
                    self.send(listener, body)
                else:
                    self.say("550 No such file" if verb in ("RETR", "CWD") else "502 Not implemented")


class FtpServer(_Server):
    def __init__(self):
        super().__init__(_FtpHandler, "ftp")
        self.refusals, self.cut_at = 0, None


@contextlib.contextmanager
def serving(kind):
    server = kind()
    try:
        yield server
    finally:
        server.stop()
