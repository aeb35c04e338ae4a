"""What a user holds: immutable records that know their frame, their files and the steps that made them."""
