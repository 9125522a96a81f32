"""HTTP by hand, for requests that no client library would send."""

import http.client
import json
import socket


def begin(port, method, path, body=b"", **headers):
    """Send the head and that much of the body, and leave the connection open."""
    lines = [f"{method} {path} HTTP/1.1", "Host: localhost"]
    lines += [f"{name.replace('_', '-')}: {value}" for name, value in headers.items()]
    connection = socket.create_connection(("127.0.0.1", port), timeout=60)
    connection.sendall("\r\n".join([*lines, "", ""]).encode() + body)
    return connection


def answer(connection):
    response = http.client.HTTPResponse(connection)
    response.begin()
    response.data = response.read()
    if response.headers.get_content_type() == "application/json":
        response.data = json.loads(response.data)
    return response
