import select
import socket
import threading
from contextlib import suppress


class Relay:
    """Passes TCP on to a loopback port. A frozen connection stays open and carries nothing."""

    def __init__(self, port):
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.port, self.target = self.listener.getsockname()[1], port
        self.sockets, self.frozen = [], set()
        #: A connection that sends these bytes freezes at its next message.
        self.freeze_after = None

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *error):
        for each in (self.listener, *self.sockets):
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()

    def freeze_all(self):
        self.frozen.update(self.sockets)

    def _accept(self):
        with suppress(OSError):
            while True:
                pair = (
                    self.listener.accept()[0],
                    socket.create_connection(("127.0.0.1", self.target)),
                )
                self.sockets += pair
                threading.Thread(target=self._carry, args=pair, daemon=True).start()

    def _carry(self, client, server):
        doomed = False
        with suppress(OSError, ValueError):
            while True:
                for source in select.select([client, server], [], [])[0]:
                    if source in self.frozen or (doomed and source is client):
                        return
                    other = server if source is client else client
                    if not (data := source.recv(65536)):
                        other.shutdown(socket.SHUT_RDWR)
                        return
                    if self.freeze_after and self.freeze_after in data:
                        doomed, self.freeze_after = True, None
                    other.sendall(data)
