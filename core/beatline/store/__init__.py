"""The session on disk: HDF5 file, journal and lock."""
