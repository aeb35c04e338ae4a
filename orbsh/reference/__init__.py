"""Epochs, time scales, Earth orientation, frames, Sun and Moon, orbital elements."""
