format: 1
base: sequential-l1
description: The test card of sequential-l1, with NDI alone as the autopilot.
l1: {enabled: false}
