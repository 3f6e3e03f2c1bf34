import zlib

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from migrasim.results.hdf5 import packed, unpacked


@given(arrays(st.sampled_from(["i1", "<i4", "<i8"]), st.integers(0, 30)))
def test_a_chunk_is_hdf5s_shuffle_and_deflate_and_unpacks_to_its_values(values):
    shuffled = values.view(np.uint8).reshape(-1, values.itemsize).T.tobytes()
    assert zlib.decompress(packed(values)) == shuffled
    assert unpacked(packed(values), values.dtype, len(values)).tolist() == values.tolist()
