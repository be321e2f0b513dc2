"""A layout is where the turbines stand, in metres east (x) and north (y) of an area's centre."""

import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely import affinity

from windcloud.errors import InputError

CLOSEST_SPACING = 2.0  # rotor diameters; the wake models describe only the far wake
LARGEST_ROTOR_RATIO = 4  # beyond it the kernel's mean over a rotor loses its accuracy
MOST_TURBINES = 10_000  # a worker needs 2.6 GB to audit one hour of that many
MOST_GRID_POINTS = 50_000_000  # in the rectangle around an outline; they take about 1 GB


def spacing_for_density(density: float, rated_power: float) -> float:
    """Return the side in metres of the square grid that installs `density` MW/km2."""
    return 1e3 * float(np.sqrt(rated_power / density))


def fill(
    outline: shapely.Geometry,
    spacing: float,
    *,
    rotor_diameter: float,
    rotation: float = 0.0,
    corridor: int | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the x and y of a square grid's points in an outline, all in metres.

    The grid has a point at the origin, and its columns run `rotation` degrees clockwise of north.
    Every `corridor`th column is left out, but never that of the origin.
    """
    if spacing < CLOSEST_SPACING * rotor_diameter:
        raise InputError(
            f"a spacing of {spacing / rotor_diameter:.3g} rotor diameters ({spacing:.0f} m) is "
            f"under the {CLOSEST_SPACING:g} D from which the wake models hold; widen it"
        )
    if (estimate := outline.area / spacing**2) > 2 * MOST_TURBINES:
        _check_count(round(estimate))
    x, y = grid_points(outline, spacing, rotation, corridor)
    _check_count(count := len(x))
    if count <= 1:
        check_room(outline, spacing, is_hit=count == 1)
    return x, y


def check_room(outline: shapely.Geometry, spacing: float, *, is_hit: bool = True) -> None:
    # The origin falls inside nearly any outline, however small, so one hit proves no room.
    if not is_hit or outline.area < spacing**2:
        raise InputError(
            f"the outline ({outline.area / 1e6:.3g} km2) is too small for a turbine at a spacing "
            f"of {spacing:.0f} m; check the outline and its crs, or narrow the spacing"
        )


def grid_points(
    outline: shapely.Geometry, spacing: float, rotation: float = 0.0, corridor: int | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the points that `fill` does, however many or few they are."""
    upright = affinity.rotate(outline, rotation, origin=(0, 0))
    west, south, east, north = np.array(upright.bounds) / spacing
    if (east - west) * (north - south) > MOST_GRID_POINTS:
        raise InputError(
            f"a grid of {spacing:.3g} m around the outline passes the limit of "
            f"{MOST_GRID_POINTS:,} points; widen the spacing, or make its far parts separate areas"
        )
    column, row = np.meshgrid(
        spacing * np.arange(np.ceil(west), np.floor(east) + 1),
        spacing * np.arange(np.ceil(south), np.floor(north) + 1),
    )
    inside = shapely.intersects_xy(upright, column, row)
    if corridor:
        inside &= np.rint(column / spacing) % corridor != corridor // 2
    sin, cos = np.sin(np.radians(rotation)), np.cos(np.radians(rotation))
    return (column * cos + row * sin)[inside], (row * cos - column * sin)[inside]


def check_positions(x: np.ndarray, y: np.ndarray, *, rotor_diameter: float | np.ndarray) -> None:
    """Refuse fixed positions that are too many or too close. Of two rotors, the larger counts."""
    _check_count(len(x))
    distance, first, second = closest_pair(x, y, rotor_diameter)
    # A lone turbine's neighbour has an index past the last.
    rotor_diameter = np.take(rotor_diameter, [first, second], mode="clip").max()
    # The slack is for a spacing of exactly 2 D in a projection whose scale is not quite one.
    if distance < 0.995 * CLOSEST_SPACING * rotor_diameter:
        raise InputError(
            f"turbines {first + 1} and {second + 1} stand {distance:.0f} m apart, a spacing under "
            f"the {CLOSEST_SPACING:g} D ({CLOSEST_SPACING * rotor_diameter:.0f} m) from which the "
            "wake models hold; check the positions, their crs and the choice of turbine"
        )


def closest_pair(
    x: np.ndarray, y: np.ndarray, diameters: float | np.ndarray = 1.0
) -> tuple[float, int, int]:
    """Return the distance of the two closest turbines (infinite for one), and their indices.

    Given each one's rotor diameter, the closest are those that are the fewest diameters apart.
    """
    points = np.column_stack([x, y])
    distance, index = KDTree(points).query(points, k=2)
    closest = np.argmin(distance[:, 1] / diameters)
    first, second = sorted(index[closest])
    return float(distance[closest, 1]), int(first), int(second)


def cable_length(x: np.ndarray, y: np.ndarray) -> float:
    """Return the metres of array cable, if each turbine is joined to its nearest neighbour."""
    points = np.column_stack([x, y])
    return float(KDTree(points).query(points, k=2)[0][:, 1].sum()) if len(x) > 1 else 0.0


def _check_count(count: int) -> None:
    if count > MOST_TURBINES:
        raise InputError(
            f"{count:,} turbines pass the limit of {MOST_TURBINES:,} in one area; "
            "widen the spacing or split the area"
        )
