format: 1
description: >-
  Once its model is good, the aircraft climbs at full throttle, flies level and glides, at airspeeds
  ever further from cruise. The report gives its drag, thrust, glide and climb.
base: ultrastick
laps: 0
duration: 400
guidance: {performance_card: true}
