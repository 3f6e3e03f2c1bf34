"""Names for the array types in signatures, and a division that is safe at zero."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Keys: TypeAlias = NDArray[np.uint64]
Records: TypeAlias = NDArray[Any]


def ratio(top: Floats, bottom: Floats, otherwise: Floats | float = 0.0) -> Floats:
    """Divide `top` by `bottom`, and give `otherwise` where `bottom` is not above zero."""
    return np.where(bottom > 1e-12, top / np.maximum(bottom, 1e-12), otherwise)
