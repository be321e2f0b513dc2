"""Wind vectors, shear and interpolation: pure functions on arrays. Internal."""
