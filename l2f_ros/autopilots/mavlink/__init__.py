"""What the PX4 and ArduPilot back ends share: a MAVLink connection to one vehicle."""
