format: 1
base: ultrastick
description: The Ultra Stick learns to fly in Gazebo, with hobby servos and sensors.
vehicle: {backend: gazebo}
