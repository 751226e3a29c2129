format: 1
description: PX4 SITL takes off in its SIH airplane, Learn-to-Fly flies two laps, and PX4 lands.
aircraft: px4-sih
vehicle: {backend: px4}
px4: {sortie: true, sortie_altitude: 60}
