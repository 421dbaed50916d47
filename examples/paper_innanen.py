"""Figures 1 to 6 of Innanen, "AVF inversion of reflections from an anelastic target".

Imaginary parts have the other sign from the paper's, as qxr follows numpy.fft.

Usage: python examples/paper_innanen.py [OUTPUT_FOLDER]
"""

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from folders import finish, output_folder

import qxr

output = output_folder()
ORDERS = {
    "exact": {},
    "first order": {"method": "series"},
    "second order": {"method": "series", "order": 2},
}
FREQUENCIES = np.linspace(2, 120, 60)


def sweep(name, values):
    return xr.DataArray(values, {name: values})


def acoustic(c, q):
    return qxr.layers(vp=[1500, c], qp=[np.inf, q], reference_frequency=100)


def three_ways(model, angle, frequency, waves=("rpp",), **series):
    """Real parts: exact, and by the series to first and second order."""
    results = [
        model.avo.reflectivity(
            angle, frequency=frequency, waves=waves, **options, **(series if options else {})
        )
        for options in ORDERS.values()
    ]
    return (
        xr.concat(results, "order")
        .assign_coords(order=list(ORDERS))
        .isel(interface=0, drop=True)
        .real
    )


def by_pairs(coefficients, invert):
    """An inversion of every pair of different frequencies."""
    f = coefficients.frequency.values
    rows = [
        xr.concat(
            [
                invert(coefficients.sel(frequency=[a, b if b != a else f[f != a][0]])).where(a != b)
                for b in f
            ],
            "f2",
        )
        for a in f
    ]
    return xr.concat(rows, "f1").assign_coords(f1=f, f2=f)


def grid(rows, columns):
    return plt.subplots(rows, columns, figsize=(4.6 * columns, 3.5 * rows), layout="constrained")


figure, axes = grid(2, 2)
models = (
    acoustic(1600, sweep("Q", [5, 10, 20, 50, 100])),
    acoustic(sweep("c", [1550, 1600, 1700, 1800]), 10),
)
for column, model in zip(axes.T, models, strict=True):
    r = model.avo.reflectivity(frequency=FREQUENCIES).rpp.squeeze(drop=True).reset_coords(drop=True)
    r.real.rename("Re R").drop_attrs(deep=False).plot.line(x="frequency", ax=column[0])
    r.imag.rename("Im R").drop_attrs(deep=False).plot.line(x="frequency", ax=column[1])
finish(figure, output / "innanen_1.png")

figure, axes = grid(1, 4)
r = three_ways(acoustic(1700, sweep("Q", np.arange(5, 51))), np.arange(46), 40).rpp.reset_coords(
    drop=True
)
for ax, order in zip(axes, ORDERS, strict=False):
    r.sel(order=order).plot(ax=ax, vmin=0.03, vmax=0.16)
r.sel(Q=10).plot.line(x="angle", ax=axes[3])
finish(figure, output / "innanen_2.png")

solid = qxr.layers(
    vp=[3000, 3500],
    vs=[1500, 1700],
    rho=2.1,
    qp=[np.inf, 5],
    qs=[np.inf, 5],
    reference_frequency=100,
)
r = three_ways(
    solid, np.arange(31), np.arange(2, 121, 2), ("rpp", "rps"), angle_order=2
).reset_coords(drop=True)
figure, axes = grid(2, 3)
for row, wave in zip(axes, r, strict=True):
    for ax, order in zip(row, ORDERS, strict=True):
        r[wave].sel(order=order).plot(ax=ax, vmin=r[wave].min(), vmax=r[wave].max(), cmap="viridis")
finish(figure, output / "innanen_3.png")

figure, axes = grid(2, 2)
for row, wave in zip(axes, r, strict=True):
    r[wave].sel(frequency=40).plot.line(x="angle", ax=row[0])
    r[wave].sel(angle=11).plot.line(x="frequency", ax=row[1])
finish(figure, output / "innanen_4.png")

few = np.array([2.0, 10, 30, 60, 90, 120])
figure, axes = grid(2, 2)
exact = acoustic(1800, 10).avo.reflectivity(frequency=few).isel(interface=0, drop=True)
for row, method in zip(axes, ("linear", "second_order"), strict=True):
    fit = by_pairs(
        exact,
        lambda pair, method=method: pair.avf.invert_q(method=method)[["q", "impedance_ratio"]],
    )
    fit.q.plot(ax=row[0], vmin=9.5, vmax=11.5, cbar_kwargs={"label": "Q (true 10)"})
    (1500 * fit.impedance_ratio).plot(
        ax=row[1], vmin=1700, vmax=1900, cbar_kwargs={"label": "c (true 1800 m/s)"}
    )
    for ax in row:
        ax.set(title=method, xlabel="f₂ (Hz)", ylabel="f₁ (Hz)")
    print(f"{method}, 10 and 60 Hz: Q = {float(fit.q.sel(f1=10, f2=60)):.3f}")
finish(figure, output / "innanen_5.png")

figure, axes = grid(1, 2)
exact = solid.avo.reflectivity(11, frequency=few, waves=("rpp", "rps")).isel(interface=0, drop=True)
fit = by_pairs(exact, lambda pair: pair.avf.invert_anelastic(solid, method="linear")[["qp", "qs"]])
for ax, name in zip(axes, fit, strict=True):
    fit[name].plot(ax=ax, cbar_kwargs={"label": f"{name} (true 5)"})
    ax.set(title="linear, 11°", xlabel="f₂ (Hz)", ylabel="f₁ (Hz)")
    print(f"linear, 10 and 60 Hz: {name} = {float(fit[name].sel(f1=10, f2=60)):.3f}")
finish(figure, output / "innanen_6.png")
