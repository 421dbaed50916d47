"""What every kernel shares: types, compilation, flags, mutes, resampling and small algebra."""
