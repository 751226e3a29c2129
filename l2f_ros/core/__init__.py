"""What every layer shares: signals, the aircraft, frames, filters, parameters and files."""
