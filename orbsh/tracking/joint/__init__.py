"""Many arcs and satellites in one solution for the field, the stations and their biases."""
