"""Time-frequency transforms, and what is made from them: attributes and balancing.

These files check the arguments, match them to the data by label, and name the results. The methods
themselves are in ``kernels.spectral.transforms``.

    bands            chooses the bands, and records them on the frequency coordinate
    s_transforms     ``fst``, ``tiles``, ``from_tiles`` and ``stockwell``
    local_spectra    ``spectra``: the bands of ``fst`` along a horizon only
    attributes       ``attributes``, from traces or from a cube of bands
    balance          ``balance``, which equalises the bands of a cube
"""
