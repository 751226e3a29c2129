format: 1
base: gazebo
description: The Ultra Stick, with a static margin of -20%, learns to fly in Gazebo.
plant: {model: ultrastick-unstable}
