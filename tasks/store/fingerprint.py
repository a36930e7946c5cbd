"""Digests of a stage's inputs, by which unchanged work is skipped."""

import hashlib
import json
from importlib.metadata import version

import numpy as np
import polars as pl

VERSION = version("watchbill")


def fingerprint(*inputs: object) -> str:
    """The version counts too, since a later one may correct a result."""
    text = json.dumps([VERSION, *inputs], default=_plain, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


def _plain(value: object) -> str:
    if isinstance(value, pl.DataFrame):
        value = value.hash_rows().to_numpy()
    if isinstance(value, np.ndarray):
        return hashlib.sha256(value.tobytes()).hexdigest()
    return str(value)
