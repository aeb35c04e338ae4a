"""Models of the thermosphere's density. Each is one file of this folder, with a subclass of `base.Atmosphere`."""
