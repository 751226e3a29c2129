format: 1
base: px4-sih
description: PX4 SITL flies its SIH airplane in Hold for a minute. Learn-to-Fly watches, and sends nothing.
supervisor: {mode: observe}
px4:
  mavlink: {url: "udpin:127.0.0.1:14540"}
  sortie_observe: 60
