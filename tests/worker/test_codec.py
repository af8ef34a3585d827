import json
import struct
import sys
from dataclasses import dataclass, is_dataclass
from typing import get_args, get_type_hints

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from estimation.problem import Frame, Problem, Sample
from estimation.settings import Bandwidths, Settings
from estimation.studies import Study
from worker.codec import MAGIC, TAGS, CodecError, decode, encode


def round_trip(value):
    return decode(bytearray(encode(value)))


def record(tree, version=1):
    text = json.dumps(tree).encode()
    return bytearray(struct.pack("<4sIQ", MAGIC, version, len(text)) + text)


scalars = st.none() | st.booleans() | st.integers() | st.floats() | st.text()
trees = st.recursive(
    scalars,
    lambda inner: st.lists(inner) | st.lists(inner).map(tuple) | st.dictionaries(st.text(), inner),
    max_leaves=12,
)
dtypes = st.sampled_from(["f8", "f4", "i8", "i4", "u1", "?", "U3"])
shapes = arrays.array_shapes(min_dims=0, max_dims=3, min_side=0, max_side=4)


@given(trees)
@settings(max_examples=60, derandomize=True, deadline=None)
def test_plain_values_keep_their_types(value):
    assert repr(round_trip(value)) == repr(value)


@given(arrays.arrays(dtypes, shapes), st.booleans())
@settings(max_examples=60, derandomize=True, deadline=None)
def test_arrays_come_back_bit_for_bit_and_fit_for_compiled_code(array, transposed):
    array = array.T if transposed else array
    _, copy = round_trip((np.ones(3, bool), array))
    assert (copy.dtype, copy.shape, copy.tobytes()) == (array.dtype, array.shape, array.tobytes())
    assert copy.flags.f_contiguous == array.flags.f_contiguous
    assert copy.flags.writeable and copy.flags.aligned


def test_strided_arrays_and_numpy_scalars():
    grid = np.arange(12.0).reshape(3, 4)
    column, backwards, scalar = round_trip((grid[:, 1], grid[0, ::-1], np.float32(0.1)))
    assert column.tolist() == [1, 5, 9] and backwards.tolist() == [3, 2, 1, 0]
    assert type(scalar) is np.float32 and scalar == np.float32(0.1)


def test_a_problem_survives():
    sample = Sample(np.array([1.0, 2.0]), np.array([True, False]), np.empty((2, 0)))
    chosen = Settings(seed=2**70, bandwidths=Bandwidths(1.5, 0.1 + 0.2))
    problem = Problem(sample, Frame(np.empty((1, 0)), np.array([8.0])), chosen)
    assert repr(round_trip(problem)) == repr(problem)


def test_a_key_that_looks_like_a_tag_stays_a_key():
    value = {"class": "os:system", "fields": {}, "offset": 0}
    assert round_trip(value) == value


def test_an_array_held_twice_is_stored_once():
    array = np.zeros(1000)
    assert len(encode((array, array, array))) < 1.1 * array.nbytes


def test_large_arrays_can_live_outside_the_record():
    outside = {}

    def share(data):
        outside["frame"] = bytearray(data)
        return "frame"

    data = encode((np.arange(5000.0), np.arange(2)), share)
    large, small = decode(bytearray(data), outside.get)
    assert len(data) < 500
    assert large.tolist() == list(range(5000)) and small.tolist() == [0, 1]


@dataclass
class Foreign:
    x: int = 1


@pytest.mark.parametrize("value", [Foreign(), {1, 2}, np.array([None]), print])
def test_other_values_are_refused(value):
    with pytest.raises(CodecError, match="cannot be stored"):
        encode(value)


@pytest.mark.parametrize(
    "name", ["pathlib:Path", "estimation.errors:InputError", "estimation.gone:Plan", "estimation:"]
)
def test_only_dataclasses_of_estimation_are_built(name):
    with pytest.raises(CodecError, match="not a dataclass of estimation"):
        decode(record({"class": name, "fields": {}}))


def test_a_field_added_since_gets_its_default():
    old = record({"class": "estimation.settings:Settings", "fields": {"seed": 3}})
    assert decode(old) == Settings(seed=3)


def test_what_a_later_release_wrote_is_refused_not_ignored():
    newer = {"class": "estimation.settings:Settings", "fields": {"seed": 3, "trim": 0.1}}
    with pytest.raises(CodecError, match="trim"):
        decode(record(newer))
    with pytest.raises(CodecError, match="format 2"):
        decode(record(None, version=2))


def classes_in(annotation):
    if is_dataclass(annotation):
        return {annotation}.union(*map(classes_in, get_type_hints(annotation).values()))
    return set().union(*map(classes_in, get_args(annotation)))


def test_every_class_that_work_can_hold_has_a_tag_of_its_own():
    assert classes_in(Problem | Study) <= set(TAGS)
    assert len(set(TAGS.values())) == len(TAGS)


def test_a_tagged_class_can_move(monkeypatch):
    before = encode(Bandwidths(1.0, 2.0))
    monkeypatch.delattr(sys.modules[Bandwidths.__module__], "Bandwidths")
    monkeypatch.setattr(Bandwidths, "__module__", "estimation.elsewhere")
    assert encode(Bandwidths(1.0, 2.0)) == before
    assert decode(bytearray(before)) == Bandwidths(1.0, 2.0)
