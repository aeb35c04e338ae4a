"""The formats of orbits, element sets and manoeuvre logs."""
