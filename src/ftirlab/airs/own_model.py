"""The model that one granule teaches, for when none is given."""

from dataclasses import replace

import numpy as np

from ftirlab.airs.granule import Granule
from ftirlab.airs.model import AirsModel, completed
from ftirlab.airs.screening import AirsLimits, screen_channels
from ftirlab.airs.shared_faults import leave_out_shared_faults
from ftirlab.airs.shipped import shipped_cleaning_model
from ftirlab.airs.training import module_tags, never_measured, training_spectra
from ftirlab.analysis.cleaning import train_cleaning
from ftirlab.analysis.cleaning.buddies import module_medians
from ftirlab.analysis.cleaning.training_set import choose
from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.notice import Notice
from ftirlab.physics.airs_channels import l1b_wavenumbers, module_numbers
from ftirlab.physics.radiation import brightness_temperature

# Two thirds of a scan. With fewer, the components would hold more noise than the shipped ones lack.
_FEWEST_SPECTRA = 60
# With 100 components, so many leave a fifth of the noise in a fill. More would only cost time.
_MOST_SPECTRA = 2500
# This only bounds the memory.
_SPECTRA_AT_ONCE = 500


def learn_from(granule: Granule, limits: AirsLimits) -> AirsModel:
    """A granule that has too little to teach gets the shipped components, with a warning."""
    radiance, _ = training_spectra(granule, screen_channels(granule, limits).health, limits)
    if len(radiance) < _FEWEST_SPECTRA:
        return _shipped(f"It has {len(radiance)} usable spectra, and needs {_FEWEST_SPECTRA}.")
    if len(radiance) > _MOST_SPECTRA:
        blocks = np.array_split(radiance, -(-len(radiance) // _SPECTRA_AT_ONCE))
        tags = module_tags(np.concatenate([_medians(block) for block in blocks]))
        radiance = radiance[choose(tags, _MOST_SPECTRA)]
    radiance[:, never_measured(radiance)] = np.nan
    faults = [] if granule.simulated else leave_out_shared_faults(radiance)
    try:
        model = train_cleaning(l1b_wavenumbers(), radiance, module=module_numbers())
    except InputError as error:
        return _shipped(str(error))
    model = replace(model, warnings=(*faults, *model.warnings))
    return AirsModel(completed(model), simulated=granule.simulated)


def _medians(radiance: Array) -> Array:
    temperature = brightness_temperature(l1b_wavenumbers(), radiance).astype(np.float32)
    return module_medians(temperature, module_numbers())


def _shipped(cause: str) -> AirsModel:
    warning = Notice(
        f"Nothing can be learnt from this granule. {cause} It is cleaned with the shipped "
        "components, which know only clear skies, so expect larger errors and more flags.",
        code="shipped-components",
        source="airs",
    )
    return AirsModel(replace(shipped_cleaning_model(), warnings=(warning,)))
