"""Hosts that lack something: locks, descriptors or a good certificate."""

import contextlib
import datetime
import os
import socket

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from harness import EXAMPLE, Process, run

JOB = ["select", EXAMPLE, "--response=y", "--method=dart"]
COORDINATING = [*JOB, "--threads=0", "--listen=127.0.0.1:0"]
LISTENING = "--listen is open address="

# What a file system without locks does. The numbers are F_GETLK, F_SETLK and F_SETLKW.
NO_LOCKS = """
#include <errno.h>
#include <sys/syscall.h>
#include <unistd.h>
int fcntl(int file, int command, long argument) {
    if (command < 5 || command > 7) return syscall(SYS_fcntl, file, command, argument);
    errno = FAULT;
    return -1;
}
int fcntl64(int file, int command, long argument) { return fcntl(file, command, argument); }
"""


@pytest.mark.parametrize("fault", ["ENOLCK", "ENOSYS"])
def test_a_file_system_without_locks_is_named(bartsel, tmp_path, fault):
    run("cc", "-shared", "-fPIC", f"-DFAULT={fault}", "-xc", "-", "-o", tmp_path / "shim.so", input=NO_LOCKS)
    env = os.environ | {"LD_PRELOAD": str(tmp_path / "shim.so")}
    with Process(bartsel, *JOB, "--journal", tmp_path / "journal", env=env) as job:
        assert job.wait() == 2 and "has no locks" in job.log() and "local disk" in job.log()


@contextlib.contextmanager
def crowd(address, size):
    """Connections that each hold a descriptor, as a worker does."""
    host, port = address.split(":")
    with contextlib.ExitStack() as stack:
        yield [stack.enter_context(socket.create_connection((host, int(port)), timeout=30)) for _ in range(size)]


def test_the_soft_limit_on_descriptors_is_raised(bartsel):
    with Process("prlimit", "--nofile=64:4096", bartsel, *COORDINATING) as coordinator:
        address = coordinator.wait_for(LISTENING)
        with crowd(address, 100) as connections:
            # An HTTP/2 server speaks first.
            assert all(connection.recv(1) for connection in connections)
            run(bartsel, "worker", "--connect", address)
        assert coordinator.wait() == 0


def test_at_the_hard_limit_the_job_says_so_and_goes_on(bartsel, tmp_path):
    outputs = ["--journal", tmp_path / "journal", "--out", tmp_path]
    with Process("prlimit", "--nofile=96", bartsel, *COORDINATING, "--chains=200", *outputs) as coordinator:
        address = coordinator.wait_for(LISTENING)
        with Process(bartsel, "worker", "--connect", address, "--threads=1") as worker:
            worker.wait_for("joined")
            with crowd(address, 100):
                coordinator.wait_for("hard limit of 96 open files")
                assert coordinator.wait() == 0, coordinator.log()


def certificate(name, key, signer, days):
    now, names = (
        datetime.datetime.now(datetime.timezone.utc),
        map(x509.Name.from_rfc4514_string, [f"CN={name}", "CN=ca"]),
    )
    span = (now - datetime.timedelta(9), now + datetime.timedelta(days))
    subject, issuer = names
    builder = x509.CertificateBuilder(issuer, subject, key.public_key(), x509.random_serial_number(), *span)
    builder = builder.add_extension(x509.BasicConstraints(name == "ca", None), critical=True)
    builder = builder.add_extension(x509.SubjectAlternativeName([x509.DNSName(name)]), critical=False)
    return builder.sign(signer, hashes.SHA256()).public_bytes(serialization.Encoding.PEM)


def credentials(folder, authority, signer=None, days=9, name="bartsel"):
    key = ec.generate_private_key(ec.SECP256R1())
    folder.mkdir()
    (folder / "ca.crt").write_bytes(certificate("ca", authority, authority, 9))
    (folder / "tls.crt").write_bytes(certificate(name, key, signer or authority, days))
    form = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    (folder / "tls.key").write_bytes(key.private_bytes(*form))
    return f"--tls={folder}"


@pytest.mark.parametrize(
    ("whose", "fault", "cause"),
    [
        ("worker", {"days": -1}, "has expired"),
        ("worker", {"signer": ec.generate_private_key(ec.SECP256R1())}, "is from another authority"),
        ("coordinator", {"days": -1}, "has expired"),
        ("coordinator", {"name": "other"}, "is not for the name"),
    ],
)
def test_both_ends_name_what_is_wrong_with_a_certificate(bartsel, tmp_path, whose, fault, cause):
    authority, said = ec.generate_private_key(ec.SECP256R1()), f"the {whose}'s certificate {cause}"
    tls = {
        end: credentials(tmp_path / end, authority, **(fault if end == whose else {}))
        for end in ["worker", "coordinator"]
    }
    with Process(bartsel, *COORDINATING, tls["coordinator"], "--wait=60") as coordinator:
        with Process(
            bartsel, "worker", "--connect", coordinator.wait_for(LISTENING), tls["worker"], "--wait=1"
        ) as worker:
            assert worker.wait() == 1 and worker.log().splitlines()[-1].startswith(f"error: {said}")
        coordinator.wait_for(said)
