"""Drag, thrust, glide, climb and stall, from any flight that covers them."""
