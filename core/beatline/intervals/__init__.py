"""From marks and annotations to the series of NN intervals."""
