"""boto3 with its defaults: round_trip.py ENDPOINT BUCKET. Prints how it signed the bodies of its uploads."""

import io
import os
import sys

import boto3
import urllib3
from botocore.config import Config
from botocore.exceptions import ClientError

endpoint, bucket = sys.argv[1:]
s3 = boto3.client("s3", endpoint_url=endpoint)
s3_v4 = boto3.client("s3", endpoint_url=endpoint, config=Config(signature_version="s3v4"))
web = urllib3.PoolManager(ca_certs=os.environ.get("AWS_CA_BUNDLE"), retries=False)

signings = set()


def note_signing(request, **_):
    value = request.headers["X-Amz-Content-SHA256"]
    value = value.decode() if isinstance(value, bytes) else value
    signings.add(value if "PAYLOAD" in value else "hashed")


def read(key, **options):
    return s3.get_object(Bucket=bucket, Key=key, **options)["Body"].read()


def listed(operation):
    pages = s3.get_paginator(operation).paginate(Bucket=bucket, PaginationConfig={"PageSize": 2})
    return [entry["Key"] for page in pages for entry in page.get("Contents", [])]


def refusal(call, **options):
    try:
        call(Bucket=bucket, **options)
    except ClientError as error:
        return error.response["Error"]["Code"]


s3.meta.events.register("before-send.s3.PutObject", note_signing)
s3.meta.events.register("before-send.s3.UploadPart", note_signing)
s3.create_bucket(Bucket=bucket)

keys = ["a b+c", "100%/é日本.txt", "x=y&z?#!'()*", "/leading//double", "folder/"]
for key in keys:
    s3.put_object(Bucket=bucket, Key=key, Body=key.encode(), Metadata={"file_name": "a b"})
    assert read(key) == key.encode(), key
head = s3.head_object(Bucket=bucket, Key=keys[0], ChecksumMode="ENABLED")
assert "ChecksumCRC32" in head and "ContentEncoding" not in head, head
# Caddy capitalises the names of all headers, and boto3 shows metadata names as they arrive.
assert {name.lower(): value for name, value in head["Metadata"].items()}["file_name"] == "a b", head
for operation in ["list_objects", "list_objects_v2"]:
    assert listed(operation) == sorted(keys, key=str.encode), operation

s3.put_object(Bucket=bucket, Key="empty", Body=b"")
assert read("empty") == b""
assert refusal(s3.put_object, Key="empty", Body=b"x", IfNoneMatch="*") == "PreconditionFailed"
assert refusal(s3.get_object, Key="missing") == "NoSuchKey"

# Above 8 MiB, uploads, copies and downloads all go in parts.
video = os.urandom(17 * 2**20)
s3.upload_fileobj(io.BytesIO(video), bucket, "video")
s3.copy({"Bucket": bucket, "Key": "video"}, bucket, "copy")
assert s3.head_object(Bucket=bucket, Key="copy")["ETag"].endswith('-3"')
download = io.BytesIO()
s3.download_fileobj(bucket, "copy", download)
assert download.getvalue() == video
assert read("video") == video
assert read("video", Range="bytes=5-9") == video[5:10]

# The first client presigns with Signature V2.
for client in [s3, s3_v4]:
    where = {"Bucket": bucket, "Key": "presigned é+"}
    body = os.urandom(100)
    reply = web.request("PUT", client.generate_presigned_url("put_object", where), body=body)
    assert reply.status == 200, reply.data
    reply = web.request("GET", client.generate_presigned_url("get_object", {**where, "ResponseContentType": "a/b"}))
    assert (reply.data, reply.headers["content-type"]) == (body, "a/b"), reply.data

everything = [{"Key": key} for key in listed("list_objects_v2")]
assert len(s3.delete_objects(Bucket=bucket, Delete={"Objects": everything})["Deleted"]) == len(everything)
s3.delete_bucket(Bucket=bucket)
print(*sorted(signings))
