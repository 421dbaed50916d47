"""``read_well`` and ``read_checkshots``: logs, checkshots and deviation surveys."""
