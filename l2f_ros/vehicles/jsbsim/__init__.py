"""The simulated back end. All of the plant's truth lives in this package."""
