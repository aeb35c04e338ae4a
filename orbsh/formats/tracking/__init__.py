"""The formats of tracking data, and of the stations, antennas and clocks that go with them."""
