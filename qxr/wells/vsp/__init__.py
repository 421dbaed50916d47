"""Vertical seismic profiles: traces that receivers in a well record from a source at its top.

levels     their traces and their geometry, in order down the hole
breaks     ``qxr.first_breaks``
layering   logs or a model as the column of rock that the receivers are in
q          ``ds.avf.vsp_q``
"""
