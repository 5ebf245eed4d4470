"""Slow and broken transfers, through a proxy in front of an S3 server."""

import signal
import time

from harness import EXAMPLE, Process, run, wait_until
from stores import Relay, client, environment, proxy

JOB = ["--response=y", "--method=dart", "--format=json"]
# The model takes three parts.
FIT = ["fit", EXAMPLE, "--response=y", "--classic", "--chains=1", "--trees=200", "--burn-in=10", "--draws=2500"]
SAVE = "--save=s3://studies/model.bart"
# Longer than any request could take by default.
SLOW_SECONDS = 33


def paced(size):
    """Sizes of pieces, which come over SLOW_SECONDS."""
    for start, end in ((step * size // 100, (step + 1) * size // 100) for step in range(100)):
        time.sleep(SLOW_SECONDS / 100)
        yield start, end


def test_a_slow_download_succeeds(bartsel, endpoint):
    class Slow(Relay):
        def reply(self, body):
            for start, end in paced(len(body)):
                self.wfile.write(body[start:end])

    with proxy(endpoint, Slow) as (env, requests):
        assert run(bartsel, "select", "s3://studies/data.csv", *JOB, env=env) == run(bartsel, "select", EXAMPLE, *JOB)
    assert len(requests) == 1


def test_a_download_resumes_by_range_for_as_long_as_it_gains(bartsel, endpoint):
    step = EXAMPLE.stat().st_size // 7 + 1

    class Stalling(Relay):
        def reply(self, body):
            self.wfile.write(body[:step])
            self.hang()

    with proxy(endpoint, Stalling) as (env, requests):
        printed = run(bartsel, "select", "s3://studies/data.csv", *JOB, env=env | {"BARTSEL_STALL": "2"})
    assert printed == run(bartsel, "select", EXAMPLE, *JOB)
    assert {request[2] for request in requests} == {None, *(f"bytes={count * step}-" for count in range(1, 7))}


def test_a_download_that_has_stalled_for_good_fails(bartsel, endpoint):
    class Stalled(Relay):
        def reply(self, _):
            self.hang()

    with (
        proxy(endpoint, Stalled) as (env, _),
        Process(bartsel, "select", "s3://studies/data.csv", *JOB, env=env | {"BARTSEL_STALL": "1"}) as job,
    ):
        assert job.wait() == 1 and "stalled" in job.log().splitlines()[-1]


def test_a_store_that_says_to_slow_down_is_waited_for(bartsel, endpoint):
    refusals = {"GET": 12, "PUT": 12}

    class Busy(Relay):
        def do_GET(self):
            is_due = self.path.endswith(("data.csv", "result.json")) and refusals[self.command] > 0
            if not is_due:
                return self.relay()
            refusals[self.command] -= 1
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            self.send_error(503, "SlowDown")

        do_PUT = do_GET

    with proxy(endpoint, Busy) as (env, _):
        printed = run(
            bartsel, "select", "s3://studies/data.csv", *JOB, "--out=s3://studies/out", env=env | {"BARTSEL_STALL": "6"}
        )
    assert client("s3", endpoint).get_object(Bucket="studies", Key="out/result.json")["Body"].read().decode() == printed
    assert refusals == {"GET": 0, "PUT": 0}


def leftovers(endpoint):
    s3 = client("s3", endpoint)
    objects = s3.list_objects_v2(Bucket="studies", Prefix="model").get("Contents", [])
    return objects + s3.list_multipart_uploads(Bucket="studies").get("Uploads", [])


def test_a_slow_upload_succeeds(bartsel, endpoint, tmp_path):
    class Slow(Relay):
        def receive(self, size):
            if "partNumber=2" not in self.path:
                return self.rfile.read(size)
            return b"".join(self.rfile.read(end - start) for start, end in paced(size))

    with proxy(endpoint, Slow) as (env, requests):
        run(bartsel, *FIT, SAVE, env=env)
    assert sum("partNumber=2" in request[1] for request in requests) == 1
    run(bartsel, *FIT, "--save", tmp_path / "model.bart")
    stored = client("s3", endpoint).get_object(Bucket="studies", Key="model.bart")["Body"].read()
    assert stored == (tmp_path / "model.bart").read_bytes()


def test_a_failed_upload_leaves_no_parts(bartsel, endpoint):
    class Refusing(Relay):
        def receive(self, size):
            body = self.rfile.read(size)
            return None if "partNumber=2" in self.path else body

    with proxy(endpoint, Refusing) as (env, _), Process(bartsel, *FIT, SAVE, env=env) as job:
        assert job.wait() == 1 and "cannot write s3://studies/model.bart" in job.log()
    assert not leftovers(endpoint)


def test_an_interrupted_upload_leaves_no_parts(bartsel, endpoint):
    class Stalled(Relay):
        def receive(self, size):
            return self.hang() if "partNumber=2" in self.path else self.rfile.read(size)

    with proxy(endpoint, Stalled) as (env, requests), Process(bartsel, *FIT, SAVE, env=env) as job:
        wait_until(lambda: any("partNumber=2" in request[1] for request in requests))
        job.child.send_signal(signal.SIGTERM)
        assert job.wait() == 143
    assert not leftovers(endpoint)


def test_an_http_endpoint_works_unless_it_is_forbidden(bartsel, endpoint):
    env = environment(endpoint)
    del env["AWS_ALLOW_HTTP"]
    run(bartsel, "select", "s3://studies/data.csv", *JOB, env=env)
    with Process(bartsel, "select", "s3://studies/data.csv", *JOB, env=env | {"AWS_ALLOW_HTTP": "false"}) as job:
        assert job.wait() == 2 and "AWS_ALLOW_HTTP" in job.log()


def test_the_probe_is_written_where_the_result_will_be(bartsel, endpoint):
    with proxy(endpoint, Relay) as (env, requests):
        run(bartsel, "select", EXAMPLE, *JOB, "--out=s3://studies/50% of [année]#1", env=env)
    written = [path for method, path, _ in requests if method == "PUT"]
    assert written[0] == written[-1] + ".probe"


def test_a_finished_job_in_a_store_is_not_run_again(bartsel, endpoint):
    with proxy(endpoint, Relay) as (env, requests):
        job = [bartsel, "select", EXAMPLE, *JOB, "--out=s3://studies/{job}"]
        first = run(*job, env=env)
        requests.clear()
        assert run(*job, env=env) == first
    assert {request[0] for request in requests} == {"HEAD", "GET"}
