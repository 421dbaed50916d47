"""The S-transforms, and what is measured on their bands."""
