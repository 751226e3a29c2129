"""From a flight to an answer: a model, gains, a certificate or a simulator."""
