"""The band's model, the dielectric and the roughness, against closed forms."""

import numpy as np
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st
from pytest import approx

from igabem_petsc.lines.band import Sampling, fit_band
from igabem_petsc.lines.dielectric import Dielectric
from igabem_petsc.lines.roughness import Hammerstad, Huray
from igabem_petsc.parallel.communicator import Communicator


def network(random, size, kind):
    """Z(s) of random resistors and inductors, whose skin effect spans six decades."""
    poles = np.geomspace(1e5, 1e11, 40) * random.uniform(0.8, 1.2, 40)
    vectors = random.normal(size=(40, size)) * (poles[:, None] / 1e6) ** 0.25 / 3
    residues = vectors[:, :, None] * vectors[:, None] * (kind != "superconductor")
    inductance = 3e-7 * (np.eye(size) + 0.3)
    direct = {"copper": np.eye(size) + 1, "perfect signals": np.ones((size, size))}.get(kind, 0)

    def impedance(s):
        skin = np.tensordot(s[:, None] / (s[:, None] + poles), residues, 1)
        return direct + s[:, None, None] * inductance + skin

    return impedance


def relative(found, exact):
    size = np.sqrt(np.einsum("fii->fi", exact))
    return (np.abs(found - exact) / size[:, :, None] / size[:, None]).max()


def fitted(seed, size, kind, noise):
    """A network's model from samples with some `noise`, and its true errors in R and in L."""
    random = np.random.default_rng(seed)
    impedance = network(random, size, kind)

    def solve(s, _):
        exact = impedance(s)
        errors = 1 + noise * random.uniform(-1, 1, (2, len(s), 1, 1))
        return exact.real * errors[0] + 1j * exact.imag * errors[1], np.full(len(s), noise)

    model = fit_band(Sampling(solve, 1j, 10, 1e10, 1e-6), 10, 1e10, 1e-3, Communicator())
    f = np.geomspace(10, 1e10, 333)
    R, L, *_ = model(f)
    exact = impedance(2j * np.pi * f)
    of_loss = np.abs(R).max() if kind == "superconductor" else relative(R, exact.real)
    return model, of_loss, relative(L, exact.imag / (2 * np.pi * f[:, None, None]))


def is_passive(model):
    loss = model(np.geomspace(1e-3, 1e16, 50)).loss
    return (np.linalg.eigvalsh(loss).min(axis=1) >= -1e-9 * loss.max(axis=(1, 2))).all()


KINDS = ["copper", "perfect signals", "superconductor"]


@settings(max_examples=8, phases=[Phase.generate])
@given(st.integers(0, 10**6), st.integers(1, 3), st.sampled_from(KINDS), st.sampled_from([0, 1e-9]))
@example(2, 1, "copper", 1e-9)
@example(3, 1, "perfect signals", 1e-9)
def test_the_model_is_passive_and_within_its_estimate(seed, size, kind, noise):
    model, of_loss, of_storage = fitted(seed, size, kind, noise)
    assert model.error < 1.1e-3 and is_passive(model)
    assert of_storage < 1.5 * model.storage_error + 1e-12
    assert of_loss <= 1.5 * model.loss_error * (kind != "superconductor")


def kramers_kronig(omega, loss):
    """How much Im W/ω falls from DC to infinity, if Re W is this `loss` at log-spaced ω."""
    return 2 / np.pi * (loss / omega).sum() * np.log(omega[1] / omega[0])


@pytest.mark.parametrize("given_at", [50, 1e3, 1e6, 1e9, 3e11])
@pytest.mark.parametrize(("permittivity", "tangent"), [(4, 0.02), (3, 0.1), (1.05, 0.02)])
def test_a_dielectric_is_physical_for_data_at_any_frequency(given_at, permittivity, tangent):
    dielectric = Dielectric(permittivity, tangent, 0, given_at)
    omega = 2 * np.pi * np.append(np.geomspace(1e-8, 1e20, 2001), given_at)
    admittivity = permittivity * dielectric.admittivity(1j * omega)
    *real, at_data = admittivity.imag / omega
    assert (at_data, admittivity.real[-1] / admittivity.imag[-1]) == approx((permittivity, tangent))
    assert min(real) >= 1 and (np.diff(real) < 1e-12).all() and (admittivity.real > 0).all()
    assert real[0] - real[-1] == approx(kramers_kronig(omega[:-1], admittivity.real[:-1]), 1e-4)


@pytest.mark.parametrize(
    ("model", "published"),
    [
        (Hammerstad(1.0), lambda depth: 2 / np.pi * np.arctan(1.4 / depth**2)),
        (Huray(1.0, 2.0), lambda depth: 3 / (1 + depth + depth**2 / 2)),
    ],
)
def test_roughness_has_the_published_loss_and_is_causal(model, published):
    omega = np.geomspace(1e-18, 1e18, 4001)  # with μ = σ = 1
    kappa = np.sqrt(1j * omega)
    excess = kappa * model.excess(kappa)
    usual = (omega > 1e-4) & (omega < 1e8)
    assert (excess.real / kappa.real)[usual] == approx(published(1 / kappa.real[usual]), rel=1e-8)
    loss = kappa.real * published(1 / kappa.real)
    assert excess.imag[0] / omega[0] == approx(kramers_kronig(omega, loss), rel=1e-5)
