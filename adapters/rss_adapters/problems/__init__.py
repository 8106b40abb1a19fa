"""Problems to try the optimizer on."""
