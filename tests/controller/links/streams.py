"""Strategies for the property tests of stream parsers."""

from hypothesis import settings
from hypothesis import strategies as st

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=150)


def noise(*good):
    """Any bytes, mixed with pieces of good records so that the parser gets past its first check."""
    piece = st.builds(lambda record, a, b: record[a:b], st.sampled_from(good), *[st.integers(0, 80)] * 2)
    flood = st.builds(lambda byte, count: byte * count, st.binary(min_size=1, max_size=1), st.just(3000))
    return st.lists(st.binary(max_size=40) | piece | st.sampled_from(good) | flood, max_size=8).map(b"".join)


def cut(data, size):
    return [data[start : start + size] for start in range(0, len(data), size)]
