format: 1
description: Learn-to-Fly has the surfaces from the start, with hobby servos and sensors.
base: ultrastick
