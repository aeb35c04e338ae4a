"""The formats of accelerometers and star cameras."""
