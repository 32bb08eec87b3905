"""The cleaner and AIRS Level 1C. Arguments name the parts: fills, lines, real, alone, trained.

The first three need ../shared/data.
"""

from measuring import run_parts  # isort: skip

import airs_data
import numpy as np
from airs_data import Scored, cleaning_set, granule_of, model_without, really_dead
from comparisons.airs import simulated_model
from support import real_data

from ftirlab import clean, planck, train_cleaning
from ftirlab.airs.convolve import Convolver
from ftirlab.analysis.cleaning import Doubt, Reason
from ftirlab.core.arrays import rms
from ftirlab.physics.airs_channels import DETECTORS, l1c_sources, l1c_wavenumbers
from ftirlab.physics.radiation import planck_slope
from ftirlab_simulators.airs import AirsSimulator

SPARSE = "airs_real_96x324.npz"


def fills():
    for name in ("l1b_simulated_48.npz", SPARSE):
        for method in ("fit", "project"):
            error, caught, changed, sigmas = airs_data.cleaning_scores(
                real_data(), name, 10, reconstruction=method
            )
            print(
                f"{name}, {method}: {error:.3f} K, {caught:.2%} caught, {changed:.4%} changed, "
                f"{np.mean(sigmas < 1):.1%} and {np.mean(sigmas < 3):.1%} within 1 and 3 sigma"
            )


def lines():
    data, name = real_data(), "iasi_real_90.npz"
    x, radiance, group = cleaning_set(data, name)
    sound = [clean(model_without(data, name, k), x, radiance[group == k]) for k in np.unique(group)]
    print("Sound IASI spectra flagged, by group:", [int((one.verdict > 0).sum()) for one in sound])
    folds = (np.arange(len(radiance)) % 6 == k for k in range(6))
    sound = [clean(train_cleaning(x, radiance[~fold]), x, radiance[fold]) for fold in folds]
    print("With every sixth left out:", sum(int((one.verdict > 0).sum()) for one in sound))
    x, radiance, group = cleaning_set(data, SPARSE)
    for strength in (1, 3, 10):
        plume = airs_data.with_ammonia(data, x, radiance, strength)
        each = [
            clean(model_without(data, SPARSE, k), x, one)
            for k, one in zip(group, plume, strict=True)
        ]
        kept = sum(one.verdict == 1 and not one.reason.any() for one in each)
        print(f"Ammonia of depth {strength}, a spectrum at a time: {kept} of 96 kept and flagged")


def real():
    data, x = real_data(), l1c_wavenumbers()
    spectrum = planck(x, airs_data.l1c_real(data))
    print("The real Level 1C spectrum, with every detector:")
    show([Scored(granule_of(spectrum), spectrum)])
    measured, kelvin = l1c_sources() < DETECTORS, airs_data.l1c_real(data)
    straight = np.interp(x[~measured], x[measured], kelvin[measured])
    print(f"  Straight lines across the gaps: {rms(straight - kelvin[~measured]):.2f} K")
    print("The same, without the 62 that were dead in 2003:")
    show([Scored(granule_of(spectrum, really_dead(data)), spectrum)])
    print("The same, 90 times with fresh noise:")
    noise = np.random.default_rng(0).normal(0, 0.2 * planck_slope(x, 250.0), (90, x.size))
    show([Scored(granule_of(spectrum + noise, really_dead(data)), spectrum)])
    print("UMBC's computed Level 1C spectrum:")
    spectrum = planck(x, airs_data.l1c_simulated(data))
    show([Scored(granule_of(spectrum), spectrum)])
    print("90 real IASI spectra on the channels of AIRS, below 1620 cm-1, where they are quiet:")
    wavenumber, radiance = airs_data.iasi_real(data)
    seen = Convolver(wavenumber, x)(radiance)
    show([Scored(granule_of(seen, really_dead(data)), seen)], x < 1620)


def alone():
    """A seed decides which detectors are dead. The settings were chosen on the seeds 11 to 13."""
    granules = [AirsSimulator(seed).granule(1 + 3 * seed, 8) for seed in range(8)]
    granules += [AirsSimulator(seed).granule(5 * seed, 2) for seed in range(20, 36)]
    scores = list(map(Scored.simulated, granules))
    show(scores)
    for reason in (Reason.MISSING, Reason.LISTED_AS_BAD):
        print(f"  {reason.name}, each granule:", *(f"{each.rms(reason):.2f}" for each in scores))


def trained(folder):
    granules = [AirsSimulator().granule(number, 15) for number in (2, 4, 6, 13)]
    model = simulated_model(folder, most=2000)
    show(scores := [Scored.simulated(each, model) for each in granules])
    edges = np.array([each.edges for each in granules])
    found = np.abs([each.product.inhomo850 for each in scores]) >= 0.84
    print(f"Edges found: {found[edges].sum()} of {edges.sum()}, and {found[~edges].sum()} others")


def show(scores, channels=True):
    error, sigmas = (np.vstack([getattr(s, k) for s in scores]) for k in ("error", "sigmas"))
    reason, doubt, verdict = (
        np.vstack([getattr(each.product, name) for each in scores])
        for name in ("reason", "doubt", "verdict")
    )
    print(f"  verdicts: {np.bincount(verdict.ravel())}")
    for each in Reason:
        if each and (chosen := (reason == each) & channels & ~np.isnan(error)).any():
            poor = doubt[chosen] == Doubt.POOR_FILL
            good = f"{rms(error[chosen][~poor]):.2f} K" if not poor.all() else "none"
            print(
                f"  {each.name}: {chosen.sum()} values, {rms(error[chosen]):.2f} K; "
                f"{np.mean(sigmas[chosen] < 1):.1%} and {np.mean(sigmas[chosen] < 3):.1%} within "
                f"1 and 3 sigma; {poor.mean():.1%} poor, the others {good}"
            )
            if (lone := chosen & (doubt == Doubt.REPLACED_LONE_LINE)).any():
                print(
                    f"    {lone.sum()} may be lines, and {np.sum(sigmas[lone] > 3)} of them are 3 "
                    f"sigma off; of the others, {np.mean(sigmas[chosen & ~lone] > 3):.1%} are"
                )


if __name__ == "__main__":
    run_parts([fills, lines, real, alone, trained])
