"""Finding burns, jumps, outliers and wrong frames in orbits and accelerations, and sampling an orbit between them."""
