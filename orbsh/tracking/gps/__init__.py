"""Kinematic positioning of a satellite from its own GPS receiver. docs/gps.md describes the model.

The method is precise point positioning with undifferenced, ionosphere-free phases and codes (Kouba and Héroux 2001;
Švehla and Rothacher 2003). `kinematic` is the entry, and `solution` runs the steps: `combinations` finds the passes,
`lines_of_sight` pairs the observations with the products, and `positioning` solves first the codes and then the phases.
`orbsh.tracking.models.gps` hands the screened phases to the orbit fit.
"""
