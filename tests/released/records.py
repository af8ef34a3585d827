"""A store's keys as JSON values. Unlike a snapshot, these load into any Redis or Valkey."""

import json
import lzma
from pathlib import Path

FOLDER = Path(__file__).parent
_BYTES = "latin-1"  # one character for each byte


def save(name, value):
    (FOLDER / f"{name}.json.xz").write_bytes(lzma.compress(json.dumps(value).encode()))


def read(name):
    return json.loads(lzma.decompress((FOLDER / f"{name}.json.xz").read_bytes()))


def dump(client):
    """The commands that rebuild every key that has no expiry."""
    commands = []
    for key in sorted(client.scan_iter()):
        if client.ttl(key) != -1:
            continue
        match client.type(key):
            case b"string":
                words = [b"SET", key, client.get(key)]
            case b"list":
                words = [b"RPUSH", key, *client.lrange(key, 0, -1)]
            case b"set":
                words = [b"SADD", key, *client.smembers(key)]
            case b"hash":
                words = [b"HSET", key, *(w for pair in client.hgetall(key).items() for w in pair)]
            case b"zset":
                words = [b"ZADD", key]
                for member, score in client.zrange(key, 0, -1, withscores=True):
                    words += [repr(score).encode(), member]
        commands.append([word.decode(_BYTES) for word in words])
    return commands


def restore(client, commands):
    for name, *words in commands:
        client.execute_command(name, *(word.encode(_BYTES) for word in words))
