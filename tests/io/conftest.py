import io

import pytest

import tvent_pp as tv


def as_file(content):
    return io.BytesIO(content.encode() if isinstance(content, str) else content)


@pytest.fixture
def table():
    """`read_table` of a file with the given text or bytes."""
    return lambda content, **options: tv.read_table(as_file(content), **options)


@pytest.fixture
def returns():
    """`read_returns` of a file with the given text or bytes."""
    return lambda content, *args, **options: tv.read_returns(as_file(content), *args, **options)
