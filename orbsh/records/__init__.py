"""Records: the data that a user holds, such as orbits, accelerations, gravity fields and tracking data.

A record is immutable and in SI units. It carries its frame, its source files and the processing steps that made it.
`base` defines what all records share. The catalogue of satellites is here too.
"""
