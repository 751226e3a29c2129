format: 1
base: sequential-l1
description: The test card of sequential-l1, flown by NDI without L1.
l1: {enabled: false}
