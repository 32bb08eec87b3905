"""Damaged paper and misplaced tiles. Arguments name the parts: bowed, real, drawn, tiles, gaps.

An error is the rms difference of the intensity from the right answer at the same wavenumber, so
an error of the axis shows in it too. The damage is drawn at random.
"""

from measuring import run_parts  # isort: skip

import cv2
import damaged_paper as damage
import numpy as np
import tifffile
from real_roll import real_scan, rms
from support import real_data

from ftirlab.core.errors import InputError
from ftirlab.pipeline.roll import Digitizer
from ftirlab.rolls.project import RollProject
from ftirlab.rolls.references import built_in_reference
from ftirlab.rolls.stitch import open_roll
from ftirlab_simulators.paper_roll import PaperRoll

BAND = (2885, 2928)
MM = 300 / 25.4  # px


def saved(folder, *pictures):
    paths = [folder / f"tile{number}.tif" for number in range(len(pictures))]
    for path, picture in zip(paths, pictures, strict=True):
        tifffile.imwrite(path, picture)
    return paths


def digitized(tiles):
    """The results with and without straightening."""
    with Digitizer() as digitizer:
        project = RollProject(tiles=tiles, range=BAND)
        return [digitizer.run(project.changed(straighten=each)) for each in (True, False)]


def error(result, sound):
    if result.axis is None:
        return "no match"
    found, truth = result.spectrum().crop((2887, 2925)), sound.spectrum()
    return f"{rms(found.values - np.interp(found.wavenumber, truth.wavenumber, truth.values)):.2%}"


def beyond_three_sigma(result, sound):
    """The share of points. An uncertainty of the axis counts by the slope of the spectrum."""
    if result.axis is None:
        return 0.0
    found, truth = result.columns(), sound.spectrum()
    x = found["wavenumber"]
    right, slope = (
        np.interp(x, truth.wavenumber, values)
        for values in (truth.values, np.gradient(truth.values, truth.wavenumber))
    )
    sigma = np.hypot(found["uncertainty"], slope * found["wavenumber_uncertainty"])
    return np.mean((np.abs(found["intensity"] - right) > 3 * sigma)[(x > 2887) & (x < 2925)])


def report(name, tiles, sound):
    try:
        straight, plain = digitized(tiles)
    except InputError as refusal:
        print(f"{name}: {refusal}")
        return
    codes = ", ".join(dict.fromkeys(notice.code for notice in straight.warnings))
    print(
        f"{name}: {error(straight, sound[0])}, unstraightened {error(plain, sound[1])}; "
        f"{beyond_three_sigma(straight, sound[0]):.1%} beyond three sigma; {codes}"
    )


def at_300_dpi(picture):
    return cv2.resize(picture, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)


def real_picture():
    return at_300_dpi(cv2.cvtColor(cv2.imread(str(real_scan())), cv2.COLOR_BGR2RGB))


def drawn_roll(seed, **options):
    truth = built_in_reference(*BAND).crop(BAND)
    return PaperRoll(truth.wavenumber, truth.values / truth.values.max(), seed, **options)


def kinds_of_damage(picture, random):
    size = width, height = picture.shape[1::-1]

    def some(low, high):
        return random.uniform(low, high) * random.choice([-1, 1])

    def place():
        return random.uniform(0.2, 0.7) * width

    yield "wander", damage.damaged(picture, damage.wander(some(1, 3) * MM, some(120, 500) * MM))
    yield "curve", damage.damaged(picture, damage.bend(1e5, (place(), height / 2)))
    yield "kink", damage.damaged(picture, damage.kink(place(), some(0.5, 1.5)))
    for name, rows, slant, swallowed, hidden in (
        ("fold", some(0.3, 1), 0, random.uniform(1.5, 4), 1.5),
        ("taped tear", some(1, 4), some(0, 0.3), 0, 10),
    ):
        column = place()
        torn = damage.damaged(picture, damage.tear(column, rows * MM, slant, swallowed * MM))
        yield name, damage.creased(torn, column, hidden * MM, slant)
    yield (
        "keystone, end to end",
        damage.damaged(picture, damage.keystone(some(0.03, 0.08), 0, size)),
    )
    both = damage.keystone(some(0.01, 0.04), some(0.01, 0.04), size)
    yield "keystone, both ways", damage.damaged(picture, both)


def damage_table(folder, picture, seed):
    sound = digitized(saved(folder, picture))
    for name, damaged in kinds_of_damage(picture, np.random.default_rng(seed)):
        report(name, saved(folder, damaged), sound)


def bowed():
    path = real_data("other_labs/damaged_rolls/bowed_2.5mm.jpg")
    report(path.name, [path], digitized([real_scan()]))


def real(folder):
    damage_table(folder, real_picture(), 1951)


def drawn(folder):
    roll = drawn_roll(5)
    damage_table(folder, at_300_dpi(roll.read(0, roll.width)), 1952)


def scanned_again(tile, random):
    """As a pass of its own: with its own tilt, feed, focus, exposure, grain and JPEG blocks."""
    height, width = tile.shape[:2]
    motion = cv2.getRotationMatrix2D((width / 2, height / 2), random.uniform(-1, 1), 1)
    motion[0] *= random.uniform(0.999, 1.001)
    motion[:, 2] += random.uniform(-8, 8, 2)
    tile = cv2.warpAffine(tile, motion, (width, height), borderValue=(255, 255, 255))
    tile = cv2.GaussianBlur(tile, (0, 0), random.uniform(0.3, 0.8)) * random.uniform(0.92, 1, 3)
    tile = np.clip(tile + random.normal(0, 3, tile.shape), 0, 255).astype(np.uint8)
    return cv2.imdecode(cv2.imencode(".jpg", tile)[1], cv2.IMREAD_COLOR)


def tiles(folder):
    picture = real_picture()
    cuts = [picture[:, left : left + 1500] for left in (0, 1130, 2210, 3304)]
    sound = digitized(saved(folder, *cuts))

    def resized(along, across):
        return cv2.resize(cuts[2], None, fx=along, fy=across)

    random = np.random.default_rng(1953)
    report("separate passes", saved(folder, *(scanned_again(cut, random) for cut in cuts)), sound)
    report("out of order", saved(folder, *(cuts[number] for number in (2, 0, 3, 1))), sound)
    for name, third in (
        ("upside down", cuts[2][::-1, ::-1]),
        ("0.7 % larger", resized(1.007, 1.007)),
        ("0.7 % longer", resized(1.007, 1)),
        ("1.5 % narrower", resized(1, 0.985)),
    ):
        report(name, saved(folder, *cuts[:2], third, cuts[3]), sound)


def gaps(folder):
    """Tiles with paper missing between them must not be joined in any pose."""
    joined, count = 0, 20
    for seed in range(200, 200 + count):
        roll = drawn_roll(seed, per_pixel=0.018, height=1000, pen=3, zero_stretch=100)
        pair = [roll.tile(seed % 2 + n, 600, 120) for n in (0, 2)]
        try:
            with open_roll(saved(folder, *pair)) as wrong:
                print(f"seed {seed}: {' '.join(wrong.warnings) or 'no warning'}")
            joined += 1
        except InputError:
            pass
    print(f"{joined} of {count} pairs were joined")


if __name__ == "__main__":
    run_parts([bowed, real, drawn, tiles, gaps])
