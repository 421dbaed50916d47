"""SEG-Y and Seismic Unix: bytes, geometry, lazy reading and writing."""
