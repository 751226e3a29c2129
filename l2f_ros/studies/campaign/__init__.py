"""Monte Carlo campaigns: many flights of one scenario, with some of its values drawn at random."""
