"""Numerical orbit propagation: Cowell's method, the variational equations, manoeuvres and short arcs.

`terms` joins the forces to their parameters, `propagator` integrates them with the formulas of `cowell`, and
`variational` gives the partial derivatives that an orbit fit needs. `burns` selects the manoeuvres, and `legs` divides
the span at them. `sgp4_orbit` propagates two-line elements.
"""
