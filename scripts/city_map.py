"""The invented districts of the bundled `city`, and their outlines."""

import numpy as np
import pandas as pd

# On no land at all, so that nobody takes it for a real city.
LAT, LON = 46.0, -24.0
KM_PER_DEGREE = 111.2

# Kilometres east and north of the centre, and how strongly each draws four kinds of people.
DISTRICTS = pd.DataFrame(
    [
        ("Oldtown", "inner", 0.0, 0.0, 1.2, 0.6, 0.9, 1.1),
        ("Harbour", "inner", 0.6, -1.7, 1.3, 0.8, 0.5, 1.7),
        ("College", "inner", -1.6, 0.4, 2.0, 0.4, 0.4, 1.2),
        ("Foundry", "inner", 1.8, 0.5, 1.2, 1.2, 0.7, 1.9),
        ("Larkhill", "outer", -0.2, 2.3, 0.5, 1.2, 1.2, 0.7),
        ("Elmwood", "outer", -3.3, 2.0, 0.3, 1.0, 1.4, 0.5),
        ("Saltings", "outer", -2.6, -1.9, 0.4, 0.7, 1.5, 0.6),
        ("Millrace", "outer", 2.9, 2.6, 0.6, 1.3, 0.8, 1.0),
        ("Newfield", "outer", 3.8, -1.2, 0.5, 1.4, 0.5, 0.9),
        ("Farleigh", "outer", -5.0, -0.4, 0.15, 0.5, 0.7, 0.3),
    ],
    columns=["place", "zone", "x", "y", "young", "families", "older", "foreign"],
)
CENTRES = DISTRICTS[["x", "y"]].to_numpy()


def degrees(points: np.ndarray) -> np.ndarray:
    """Longitudes and latitudes."""
    scale = KM_PER_DEGREE * np.array([np.cos(np.radians(LAT)), 1])
    return (np.array([LON, LAT]) + points / scale).round(4)


def nearer_to(centre: np.ndarray, other: np.ndarray, ring: np.ndarray) -> np.ndarray:
    """The part of a ring that is nearer to one centre than to the other."""
    beyond = (ring - (centre + other) / 2) @ (other - centre)
    kept = []
    for at in range(len(ring)):
        if (beyond[at - 1] > 0) != (beyond[at] > 0):
            part = beyond[at - 1] / (beyond[at - 1] - beyond[at])
            kept.append(ring[at - 1] + part * (ring[at] - ring[at - 1]))
        if beyond[at] <= 0:
            kept.append(ring[at])
    return np.array(kept)


def outlines() -> dict[str, object]:
    """Each district is the part of an uneven oval that is nearest to its centre."""
    angles = np.linspace(0, 2 * np.pi, 72, endpoint=False)
    radii = (
        1 + 0.07 * np.sin(3 * angles + 1) + 0.05 * np.sin(5 * angles) + 0.02 * np.sin(11 * angles)
    )
    city = radii[:, None] * np.c_[6 * np.cos(angles), 3.7 * np.sin(angles)] + [-0.4, 0.4]
    features = []
    for at, place in enumerate(DISTRICTS["place"]):
        ring = city
        for other in np.delete(CENTRES, at, axis=0):
            ring = nearer_to(CENTRES[at], other, ring)
        geometry = {"type": "Polygon", "coordinates": [degrees(np.r_[ring, ring[:1]]).tolist()]}
        features.append({"type": "Feature", "properties": {"place": place}, "geometry": geometry})
    return {"type": "FeatureCollection", "name": "Synthetic districts", "features": features}
