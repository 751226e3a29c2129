format: 1
base: px4-sih-observe
description: Observe, Excite and two laps of Control on PX4 SITL, which needs FW_ACRO_YAW_EN 1.
supervisor: {mode: excite, after_excite: autonomous}
pti: {enabled: false}
px4: {sortie_observe: 10}
