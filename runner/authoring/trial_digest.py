"""A fingerprint of a paradigm's trials, as a fresh process makes them."""

import hashlib
import json
import os
import subprocess
import sys
from collections.abc import Mapping, Sequence

from paradigms.blocks import blocks_for
from sessions.trials import Block

_TIMEOUT_S = 120


def digest(blocks: Sequence[Block]) -> str:
    shown = "".join(block.model_dump_json(include={"trials"}) for block in blocks)
    return hashlib.sha256(shown.encode()).hexdigest()


def digest_elsewhere(paradigm: str, values: Mapping[str, object], seed: int, hash_seed: int) -> str:
    """An order that comes from a set, or from a global generator, only changes with the process."""
    done = subprocess.run(
        [sys.executable, "-P", "-m", __name__],
        input=json.dumps([paradigm, values, seed], default=str).encode(),
        env=os.environ | {"PYTHONHASHSEED": str(hash_seed)},
        capture_output=True,
        timeout=_TIMEOUT_S,
    )
    # The paradigm's own prints come before it.
    return done.stdout.decode(errors="replace").strip()[-64:]


if __name__ == "__main__":
    print(digest(blocks_for(*json.load(sys.stdin))))
