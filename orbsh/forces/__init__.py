"""The forces, one module each, shared by the numerical and the averaged propagator."""
