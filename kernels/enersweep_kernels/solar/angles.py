"""An inverse cosine that vectorises, which the library's does not."""

import numpy as np

from enersweep_kernels.compiled import inlined


@inlined
def arccos(cosine: np.float32) -> np.float32:
    """Radians for a cosine from 0 to 1, within 7e-5 (Abramowitz and Stegun 1964, 4.4.45)."""
    series = np.float32(-0.2121144) + cosine * (np.float32(0.0742610) - np.float32(0.0187293) * cosine)
    return np.float32(
        np.sqrt(np.maximum(np.float32(1) - cosine, np.float32(0))) * (np.float32(1.5707288) + cosine * series)
    )
