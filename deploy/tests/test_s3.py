import json
import socket
import subprocess

from harness import EXAMPLE, run
from stores import client, control, environment

JOB = ["--response=y", "--method=dart"]


def failure_before_any_fit(bartsel, data, out, env):
    ended = subprocess.run(
        [bartsel, "select", data, *JOB, "--out", out], env=env, capture_output=True, text=True, check=False
    )
    assert "fits=" not in ended.stderr and not ended.stdout
    return ended.returncode, ended.stderr


def test_a_run_reads_from_and_writes_to_s3_with_the_result_last(bartsel, endpoint, caplog):
    caplog.set_level("INFO", "werkzeug")
    run(bartsel, "select", "s3://studies/data.csv", *JOB, "--out=s3://studies/out", env=environment(endpoint))
    assert "/out/result.json " in [line for line in caplog.messages if "PUT" in line][-1]

    s3 = client("s3", endpoint)
    keys = [entry["Key"] for entry in s3.list_objects_v2(Bucket="studies", Prefix="out")["Contents"]]
    assert keys == ["out/report.html", "out/result.json", "out/variables.csv"]
    stored = s3.get_object(Bucket="studies", Key="out/result.json")["Body"].read().decode()
    assert stored == run(bartsel, "select", EXAMPLE, *JOB, "--format=json")


def test_a_missing_object_or_bucket_is_found_before_the_fits(bartsel, endpoint):
    for data, out in [("s3://studies/absent.csv", "s3://studies/out"), (EXAMPLE, "s3://absent/out")]:
        code, log = failure_before_any_fit(bartsel, data, out, environment(endpoint))
        assert code == 2 and "absent" in log


def test_a_missing_permission_is_found_before_the_fits(bartsel, endpoint):
    iam = client("iam", endpoint)
    iam.create_user(UserName="reader")
    policy = {"Version": "2012-10-17", "Statement": [{"Effect": "Allow", "Action": "s3:GetObject", "Resource": "*"}]}
    iam.put_user_policy(UserName="reader", PolicyName="read", PolicyDocument=json.dumps(policy))
    key = iam.create_access_key(UserName="reader")["AccessKey"]
    control(endpoint, "reset-auth", b"0")
    env = environment(endpoint, key["AccessKeyId"], key["SecretAccessKey"])
    code, log = failure_before_any_fit(bartsel, "s3://studies/data.csv", "s3://studies/out", env)
    assert code == 2 and "cannot write s3://studies/out" in log and "permissions" in log


def test_an_unreachable_store_is_found_before_the_fits_and_may_be_retried(bartsel):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        env = environment("http://{}:{}".format(*deaf.getsockname())) | {"BARTSEL_STALL": "1"}
        code, log = failure_before_any_fit(bartsel, EXAMPLE, "s3://studies/out", env)
    assert code == 1 and "cannot write s3://studies/out" in log
