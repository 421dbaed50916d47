"""Forward models written apart from qxr, straight from the equations. Nothing here imports it."""

import numpy as np
import xarray as xr


def loss_law(f, reference=30.0):
    f = np.asarray(f, float)
    return np.where(f > 0, -0.5j - np.log(np.where(f > 0, f, 1) / reference) / np.pi, 0)


def coefficient(f, z, q, upper_q=np.inf, angle=0.0, reference=30.0):
    """Innanen's eq. 1, from the cosines of the two angles."""
    upper, lower = 1 / (1 + loss_law(f, reference) / upper_q), z / (1 + loss_law(f, reference) / q)
    sine = np.sin(np.radians(angle))
    cos_upper, cos_lower = np.sqrt(1 - sine**2), np.sqrt(1 - (lower / upper * sine) ** 2)
    return (lower * cos_upper - upper * cos_lower) / (lower * cos_upper + upper * cos_lower)


def layer_response(f, z, q, thickness, z_base):
    """A lossy layer between elastic half-spaces, as the sum of its first 60 reverberations."""
    inside = z / (1 + loss_law(f) / q)
    top, base = (inside - 1) / (inside + 1), (z * z_base - inside) / (z * z_base + inside)
    trip = base * np.exp(-2j * np.pi * f * thickness * (1 + loss_law(f) / q))
    return top + (1 - top**2) * trip * sum((-top * trip) ** n for n in range(60))


def wavelet(dt, kind="zero", frequency=30.0, phase=0.0):
    """A Ricker wavelet; the same with a frequency-dependent phase; or a causal damped sine."""
    lag = np.arange(-round(4 / frequency / dt), round(4 / frequency / dt) + 1) * dt
    if kind == "causal":
        values = (
            (lag > 0) * np.sin(2 * np.pi * frequency * lag) * lag * np.exp(-4 * frequency * lag)
        )
    else:
        f = np.fft.rfftfreq(4096, dt)
        turn = np.radians(phase) + (kind == "mixed") * (0.7 + 0.6 * (f / frequency - 1) ** 2)
        spectrum = f**2 * np.exp(-((f / frequency) ** 2) + 1j * turn)
        values = np.fft.irfft(spectrum)[np.rint(lag / dt).astype(int)]
    return xr.DataArray(values / np.abs(values).max(), {"lag": lag}, "lag")


def traces(source, events, dt, samples=None, start=0.0):
    """The sum of events (time, response), each response a number or a function of frequency."""
    samples = samples or round(1.6 / dt)
    f = np.fft.rfftfreq(8192, dt)
    if isinstance(source, str):
        shape = np.ones(f.size)
    else:
        shape = np.exp(-2j * np.pi * np.outer(f, source.lag.values)) @ source.values
    total = sum(
        (r(f) if callable(r) else r) * np.exp(-2j * np.pi * f * (np.asarray(t)[..., None] - start))
        for t, r in events
    )
    return np.fft.irfft(shape * total)[..., :samples]


def dataset(values, dt, dims=("trace", "time"), start=0.0, **coords):
    values = np.asarray(values)
    time = start + np.arange(values.shape[-1]) * dt
    return xr.Dataset({"amplitude": (dims[-values.ndim :], values)}, {"time": time, **coords})


def ray(thickness, velocity, offset):
    """p and the two-way time in each layer, by bisection."""
    h, v = np.asarray(thickness, float), np.asarray(velocity, float)
    low, high = 0.0, 1 / v.max()
    for _ in range(60):
        p = (low + high) / 2
        cosine = np.sqrt(1 - (p * v) ** 2)
        low, high = (p, high) if (2 * h * p * v / cosine).sum() < abs(offset) else (low, p)
    return p, 2 * h / v / cosine


def lossy(strength, loss):
    """The response of an event after a path with this t/Q."""
    return lambda f: strength * np.exp(-2j * np.pi * f * loss * loss_law(f))


def offset_gather(
    thickness, velocity, q, offsets, dt=0.002, samples=1000, source=None, strength=None, echoes=None
):
    """Ray-traced primaries. ``strength(k, p)`` is the coefficient of the base of layer k.

    ``echoes[k]`` holds the relative strengths and the delays of thin beds about that base.
    """
    source = wavelet(dt) if source is None else source
    strength = strength or (lambda k, p: 0.1 * (-1) ** k)
    events = []
    for k in range(len(thickness)):
        rays = [ray(thickness[: k + 1], velocity[: k + 1], x) for x in offsets]
        legs, sizes = np.array([t for _, t in rays]), np.array([strength(k, p) for p, _ in rays])
        loss = (legs / np.asarray(q[: k + 1])).sum(axis=1)
        events.append((legs.sum(axis=1), lossy(sizes[:, None], loss[:, None])))
        for share, delay in zip(*echoes[k], strict=True) if echoes else ():
            events.append((legs.sum(axis=1) + delay, lossy(share * sizes[:, None], loss[:, None])))
    values = traces(source, events, dt, samples)
    return dataset(values, dt, ("offset", "time"), offset=np.asarray(offsets, float))


def with_loss(values, time, q, since=0.0, until=np.inf):
    """Traces in which each sample has also travelled, between two times, in rock of this Q."""
    dt, size = time[1] - time[0], 4 * len(time)
    f = np.fft.rfftfreq(size, dt)
    delay = (time - time[0])[:, None] + (np.clip(time, since, until) - since)[
        :, None
    ] / q * loss_law(f)
    return values @ np.fft.irfft(np.exp(-2j * np.pi * f * delay), size)[:, : len(time)]


def zoeppritz(upper, lower, p):
    """Rpp, Rps, Tpp and Tps from Aki and Richards's 4 × 4 system; media are (vp, vs, rho)."""

    def cosine(v):
        q = np.sqrt(1 / v**2 - p**2 + 0j)
        return v * (q if q.real >= q.imag else -q)

    (a1, b1, r1), (a2, b2, r2) = upper, lower
    i1, j1, i2, j2 = cosine(a1), cosine(b1), cosine(a2), cosine(b2)
    m1, m2 = 1 - 2 * (b1 * p) ** 2, 1 - 2 * (b2 * p) ** 2
    matrix = [
        [-a1 * p, -j1, a2 * p, j2],
        [i1, -b1 * p, i2, -b2 * p],
        [2 * r1 * b1**2 * p * i1, r1 * b1 * m1, 2 * r2 * b2**2 * p * i2, r2 * b2 * m2],
        [-r1 * a1 * m1, 2 * r1 * b1**2 * p * j1, r2 * a2 * m2, -2 * r2 * b2**2 * p * j2],
    ]
    return np.linalg.solve(matrix, [a1 * p, i1, 2 * r1 * b1**2 * p * i1, r1 * a1 * m1])


def viscoelastic(upper, lower, angle, f):
    """``zoeppritz`` for a homogeneous wave, between media of (vp, vs, rho, qp, qs)."""
    media = [
        (vp / (1 + loss_law(f) / qp), vs / (1 + loss_law(f) / qs), rho)
        for vp, vs, rho, qp, qs in (upper, lower)
    ]
    return zoeppritz(*media, np.sin(np.radians(angle)) / media[0][0])
