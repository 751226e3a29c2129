"""From raw measurements to the state that the other components trust."""
