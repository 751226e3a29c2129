"""The least-squares estimator of release ce77273, for programs that use its parts."""
