"""An S3 server on loopback, and a proxy that slows or breaks the way to it."""

import contextlib
import http.client
import http.server
import threading
import urllib.request

import boto3


def environment(endpoint, key="test", secret="test"):
    """Static keys keep the client from asking a cloud's metadata service for any."""
    return {
        "AWS_ENDPOINT": endpoint,
        "AWS_ALLOW_HTTP": "true",
        "AWS_REGION": "us-east-1",
        "AWS_ACCESS_KEY_ID": key,
        "AWS_SECRET_ACCESS_KEY": secret,
    }


def client(service, endpoint):
    keys = {"aws_access_key_id": "test", "aws_secret_access_key": "test"}
    return boto3.client(service, endpoint_url=endpoint, region_name="us-east-1", **keys)


def control(endpoint, action, body=b""):
    request = urllib.request.Request(f"{endpoint}/moto-api/{action}", body, {"Content-Type": "text/plain"})
    urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request).close()


class Relay(http.server.BaseHTTPRequestHandler):
    """Passes each request on. A test overrides `receive` or `reply` to get in the way."""

    def receive(self, size):
        """Returns the request's body, or None to refuse it."""
        return self.rfile.read(size)

    def reply(self, body):
        self.wfile.write(body)

    def relay(self):
        self.server.requests.append((self.command, self.path, self.headers.get("Range")))
        body = self.receive(int(self.headers.get("Content-Length", 0)))
        if body is None:
            return self.send_error(403)
        with contextlib.closing(http.client.HTTPConnection(self.server.store)) as store:
            store.request(self.command, self.path, body, dict(self.headers))
            answer = store.getresponse()
            self.send_response_only(answer.status)
            for name, value in answer.getheaders():
                self.send_header(name, value)
            self.end_headers()
            with contextlib.suppress(ConnectionError):
                self.reply(answer.read())

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = relay

    def hang(self):
        self.server.closing.wait()


@contextlib.contextmanager
def proxy(endpoint, relay):
    """Gives the environment that leads through it, and the list of requests that it saw."""
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), relay) as server:
        server.store, server.requests, server.closing = endpoint.removeprefix("http://"), [], threading.Event()
        threading.Thread(target=server.serve_forever).start()
        try:
            yield environment(f"http://127.0.0.1:{server.server_port}"), server.requests
        finally:
            server.closing.set()
            server.shutdown()
