"""Real cells and known mixtures in transmission, and the students' joint fit. Needs ../shared."""

from measuring import run_parts  # isort: skip

from dataclasses import replace

from support import real_data

import ftirlab
from ftirlab.formats.hitran import read_lines

TORR = 101325 / 760
AXIS_ERRORS = [(0.01, 0), (-0.01, 0), (0.003, 0), (0, 7)]  # stretch, and offset in cm-1
FOUR_SPECTRA = (
    "references/sulphur_hexafluoride",
    "references/dichlorodifluoromethane",
    "other_labs/mixture/butadiene",
    "other_labs/mixture/isopropyl_alcohol",
)


def lines(name):
    return ftirlab.read_reference(real_data(f"linelists/{name}.par.gz"))


def five_references():
    spectra = [ftirlab.read_reference(real_data(f"{name}.jdx")) for name in FOUR_SPECTRA]
    return [ftirlab.ammonia_lines(), *spectra]


def report(title, spectrum, truths, path, **options):
    """Each gas's error, and the most that an error of the axis moves it."""

    def amounts(stretch, offset):
        moved = replace(spectrum, wavenumber=spectrum.wavenumber * (1 + stretch) + offset)
        return ftirlab.retrieve_gas(moved, path, **options).gases

    found, others = amounts(0, 0), [amounts(*error) for error in AXIS_ERRORS]
    for (gas, amount), truth in zip(found.items(), truths, strict=True):
        value = amount.column.value
        moves = max(abs(each[gas].column.value / value - 1) for each in others)
        print(f"{title}, {gas}: {amount.column}, {value / truth - 1:+.1%}; moves {moves:.2%}")


def cells():
    names = "other_labs/cells/lab_co2_10torr_24m", "channeling/lab_empty_cell_444-1450"
    ratio = ftirlab.transmittance(*(ftirlab.read(real_data(f"{n}.t15asc.gz")) for n in names))
    gas = read_lines(real_data("linelists/sixgases_776-787.csv.gz"), "CO2")
    known = {"reference": gas, "pressure": 10 * TORR, "gas_temperature": 294.15}
    report("10 Torr", ratio, [24e6], 24, **known)
    aligned = ftirlab.retrieve_gas(ratio, 24, **known, alignment=True, field_of_view=1.5)
    print(*(f"{name}: {each}" for name, each in aligned.instrument.items()), sep="; ")
    for name, torr, truth in ((356, 356.32, 28443), (708, 707.66, 14322)):
        ratio = ftirlab.read(real_data(f"channeling/lab_co_{name}torr_4000-4400.t15asc.gz"))
        known = {"reference": lines("CO_3-8465"), "pressure": torr * TORR, "gas_temperature": 298}
        report(f"{name} Torr", ratio, [truth], 0.2038, **known)
    ammonia = ftirlab.read(real_data("emission/lab/EANZNH3100ppmm1cm-1.dpt"))
    report("Reference of 100 ppm m", ammonia, [100], 1, gas_temperature=293.15)
    report("The same, its temperature fitted", ammonia, [100], 1)


def mixtures():
    gases = list(map(lines, ("CO_3-8465", "N2O_2000-3200", "H2O_2000-3333", "CO2_2100-2300")))
    ratio = ftirlab.read(real_data("other_labs/mixture/open_path_synthetic.csv"))
    report("Open path", ratio, [20, 33, 1.2e6, 42000], 100, reference=gases, gas_temperature=296)
    for times in (1, 10):
        ratio = ftirlab.read(real_data(f"other_labs/mixture/five_gases_x{times}.csv"))
        truths = [108, *(times * each for each in (2, 15, 100, 300))]
        report(f"Five gases x{times}", ratio, truths, 1, reference=five_references())


def joint():
    """Each pair at its own temperature, and then held to what they find together."""
    lab = real_data("emission/lab")
    calibrated = ftirlab.analyze("lab-report", folder=lab).pipeline.conclusions()["calibration"]
    pairs = [
        [calibrated.calibration.apply(ftirlab.read(lab / f"G4_{name}.0.dpt")) for name in names]
        for names in (("STOMACH_AMMONIA", "STOMACH_EMPTYBUCKET"), ("SKY_AMMONIA", "SKY"))
    ]
    both = ftirlab.retrieve_gas(pairs, 0.26)
    print(f"Together: {both.column} at {both.gas_temperature}, {both.line_shape.form}")
    held = {"gas_temperature": both.gas_temperature.value, "gas_temperature_uncertainty": 0}
    for pair in pairs:
        for options in ({}, held, {**held, "line_shape": both.line_shape.form}):
            alone = ftirlab.retrieve_gas([pair], 0.26, **options)
            print(f"{pair[0].name[-24:]}, given {[*options]}: {alone.column}", end=" ")
            print(f"at {alone.gas_temperature}, {alone.line_shape.form}")


if __name__ == "__main__":
    run_parts([cells, mixtures, joint])
