import math
import re
import struct
import zlib
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import cv2
import numpy as np
import pytest
import tifffile
from PIL import Image

from ftirlab.core.errors import InputError
from ftirlab.rolls.stitch import check_tile, open_roll, png
from ftirlab.rolls.stitch import roll as roll_module
from ftirlab.rolls.straighten import survey_paper
from ftirlab_simulators.paper_roll import PaperRoll

NOISE = np.random.default_rng(0).integers(100, 140, (70, 90, 3), dtype=np.uint8)
GREY = NOISE[..., :1].repeat(3, axis=2)
BITS = np.where(GREY > 103, 255, 0).astype(np.uint8)


@cache
def drawing():
    wavenumber, random = np.linspace(2900, 2918, 2000), np.random.default_rng(1)
    depth = sum(
        random.uniform(0.1, 1.2) / (1 + ((wavenumber - centre) / 0.12) ** 2)
        for centre in random.uniform(2900, 2918, 25)
    )
    return PaperRoll(wavenumber, np.exp(-depth), height=1100, pen=5).read(0, 4000)


def cut(picture, left, width, tilt=0.0, down=0.0, margin=0, fill=255):
    """A tile, and the matrix from its pixels to the picture's."""
    height = len(picture) + 2 * margin
    matrix = cv2.getRotationMatrix2D((width / 2, height / 2), tilt, 1)
    matrix[:, 2] += left, down - margin
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    tile = cv2.warpAffine(picture, matrix, (width, height), flags=flags, borderValue=(fill,) * 3)
    return tile, matrix


def save(folder, *tiles, **options):
    paths = [folder / f"tile{number}.tif" for number in range(len(tiles))]
    for path, tile in zip(paths, tiles, strict=True):
        tifffile.imwrite(path, tile, **options)
    return paths


def misplacement(roll, cuts):
    """How far the tiles' corners stray from one common shift, in columns and rows."""
    errors = [
        roll.locate(number, column, row) - matrix @ (column, row, 1)
        for number, (tile, matrix) in enumerate(cuts)
        for column in (0, tile.shape[1])
        for row in (0, tile.shape[0])
    ]
    return np.ptp(errors, axis=0)


def whole(path):
    with open_roll([path]) as roll:
        return roll.read(0, roll.width)


@pytest.fixture(scope="module")
def three(tmp_path_factory):
    poses = (0, 1.0, 0), (1390.3, -0.6, 13.4), (2050.7, 2.8, -21.2)
    cuts = [cut(drawing(), left, 1500, tilt, down) for left, tilt, down in poses]
    return save(tmp_path_factory.mktemp("tiles"), *(tile for tile, _ in cuts)), cuts


@pytest.mark.parametrize("order", [1, -1])
def test_tiles_are_placed_to_a_fraction_of_a_pixel_in_either_direction(three, order):
    paths, cuts = (part[::order] for part in three)
    with open_roll(paths) as roll:
        assert misplacement(roll, cuts).max() < 0.3
        assert roll.warnings == ()
        assert roll.tilt == pytest.approx(3.2 / 3, abs=0.005)
        joins = roll.joins[::order]
        assert [join.overlap for join in joins] == pytest.approx([109.7, 839.6], abs=0.5)
        assert [join.turn * order for join in joins] == pytest.approx([-1.6, 3.4], abs=0.01)
        assert joins[0].offset == pytest.approx((1390.3 * order, 13.4 * order), abs=0.3)


def test_the_sheet_shows_the_drawing_without_seams_or_fill(three):
    paths, cuts = three
    with open_roll(paths) as roll:
        sheet = roll.read(0, roll.width)
        left, top = cuts[0][1][:, 2] - roll.locate(0, 0, 0)
    truth = cv2.warpAffine(drawing(), np.array([[1, 0, -left], [0, 1, -top]]), sheet.shape[1::-1])
    # Smoothed, since resampling softens edges. A slip of one pixel gives about 40.
    difference = cv2.absdiff(*(cv2.GaussianBlur(image, (0, 0), 2) for image in (sheet, truth)))
    assert difference[90:-90, 90:-90].max() < 10
    assert sheet[..., 2].max() < 200  # the white fill has 255, the paper 178


def test_a_roll_on_disk_reads_the_same_from_two_threads(three, monkeypatch):
    with open_roll(three[0]) as roll:
        expected = roll.read(0, roll.width).astype(int)
    monkeypatch.setattr(roll_module, "MEMORY_BYTES", 0)
    with open_roll(three[0]) as roll, ThreadPoolExecutor(2) as pool:
        blocks = pool.map(lambda left: roll.read(left, left + 700), range(0, roll.width, 700))
        assert np.abs(np.concatenate(list(blocks), axis=1) - expected).max() <= 8
        assert np.abs(roll.read(5, 3000, 7) - expected[::7, 5:3000:7]).max() <= 8
        assert np.abs(roll.read(5, 3000, 33) - expected[::33, 5:3000:33]).mean() < 6
    with pytest.raises(ValueError, match="closed"):
        roll.read(0, 10)


@pytest.mark.parametrize("memory", [0, 2**30])
def test_a_level_image_keeps_its_pixels(tmp_path, monkeypatch, memory):
    monkeypatch.setattr(roll_module, "MEMORY_BYTES", memory)
    with open_roll(save(tmp_path, drawing(), resolution=(600, 600), rowsperstrip=7)) as roll:
        assert (roll.tilt, roll.dpi, roll.locate(0, 3, 4)) == (0, 600, (3, 4))
        for step in (1, 5, 40, 600):
            assert np.array_equal(roll.read(301, 9999, step), drawing()[::step, 301::step])


@pytest.mark.parametrize(("tilt", "fill"), [(0.3, 255), (-3, 0), (0, 128)])
def test_one_image_is_levelled_and_its_border_cropped(tmp_path, tilt, fill):
    tile, _ = cut(drawing(), -150, 4300, tilt, margin=150, fill=fill)
    with open_roll(save(tmp_path, tile)) as roll:
        assert roll.tilt == pytest.approx(tilt, abs=0.005)
        assert 3970 < roll.width <= 4000
        assert 1070 < roll.height <= 1100


def test_paper_without_ruling_is_joined_but_not_levelled(tmp_path):
    picture = np.full((400, 1300, 3), 235, np.uint8)
    rows = 200 + np.random.default_rng(2).uniform(-150, 150, 66)
    points = np.column_stack([np.arange(66) * 20, rows]).astype(np.int32)
    cv2.polylines(picture, [points], False, (200, 40, 40), 3, cv2.LINE_AA)
    cuts = [cut(picture, 0, 800, -0.7, fill=235), cut(picture, 500, 800, 0.7, 9, fill=235)]
    paths = save(tmp_path, *(tile for tile, _ in cuts))
    assert np.array_equal(whole(paths[0]), cuts[0][0])
    with open_roll(paths) as roll:
        assert misplacement(roll, cuts).max() < 1
        assert "No ruling" in roll.warnings[0]


def test_pages_of_a_tiff_are_tiles_but_thumbnails_are_not(tmp_path, three):
    path = tmp_path / "rouleau été.dat"
    with tifffile.TiffWriter(path) as file:
        for tile, _ in three[1][:2]:
            file.write(tile)
            file.write(tile[::20, ::20], subfiletype=1)
    with open_roll([path]) as roll:
        assert misplacement(roll, three[1][:2]).max() < 0.3
    with tifffile.TiffFile(path) as file:
        second = file.pages[2].offset
    path.write_bytes(path.read_bytes()[:second])
    with pytest.raises(InputError, match="cut off"):
        open_roll([path])


@cache
def small_cuts():
    picture = cv2.resize(drawing(), None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    return picture, [
        cut(picture, left, 700, tilt) for left, tilt in ((0, 0.4), (480, 0), (1000, -0.3))
    ]


@pytest.mark.parametrize(
    ("odd", "spoil", "words"),
    [
        (0, lambda tile: tile[::-1, ::-1], "tile0.tif is upside down"),
        (2, np.flipud, "tile2.tif is mirrored"),
        (2, np.rot90, "tile2.tif is turned by 90 degrees"),
        (1, lambda _: cut(small_cuts()[0], 480, 700, -11)[0], "tile1.tif is turned by 11 degrees"),
    ],
)
def test_a_tile_that_lay_wrongly_is_put_right(tmp_path, odd, spoil, words):
    tiles = [tile for tile, _ in small_cuts()[1]]
    tiles[odd] = np.ascontiguousarray(spoil(tiles[odd]))
    with open_roll(save(tmp_path, *tiles)) as roll:
        assert [(each.code, each[: len(words)]) for each in roll.warnings] == [
            ("tile-mended", words)
        ]
        assert [join.offset[0] for join in roll.joins] == pytest.approx([480, 520], abs=1)


@pytest.mark.parametrize("stretch", [0.007, 0.035])
def test_a_stretched_tile_is_named_and_its_heights_come_out_right(tmp_path, stretch):
    first, second, _ = (tile for tile, _ in small_cuts()[1])
    with open_roll(save(tmp_path, first, cv2.resize(second, None, fx=1, fy=1 + stretch))) as roll:
        (notice,) = roll.warnings
        assert notice.code == "tile-stretched"
        said = float(re.search(r"tile1.tif is (\S+)% too wide", notice)[1])
        assert said == pytest.approx(100 * stretch, rel=0.05)
        paper = survey_paper(roll)
        ends = [[roll.locate(0, 300, row) for row in (50, 500)]]
        ends += [[roll.locate(1, 500, row * (1 + stretch)) for row in (50, 500)]]
    sound, stretched = (paper.flat_row(*low) - paper.flat_row(*high) for high, low in ends)
    assert stretched == pytest.approx(sound, abs=0.7)


def test_tiles_out_of_order_are_sorted(tmp_path):
    cuts = [small_cuts()[1][number] for number in (0, 2, 1)]
    with open_roll(save(tmp_path, *(tile for tile, _ in cuts))) as roll:
        assert misplacement(roll, cuts).max() < 0.5
        assert roll.warnings[0].endswith("tile0.tif, tile2.tif, tile1.tif.")


def test_grey_tiles_at_150_dpi_are_joined(tmp_path):
    picture = cv2.resize(drawing(), None, fx=0.25, fy=0.25, interpolation=cv2.INTER_AREA)
    cuts = [cut(picture, 0, 600, 0.4), cut(picture, 400, 600, -0.3, 3)]
    grey = (cv2.cvtColor(tile, cv2.COLOR_RGB2GRAY) for tile, _ in cuts)
    with open_roll(save(tmp_path, *grey)) as roll:
        assert misplacement(roll, cuts).max() < 0.5


def test_a_join_on_a_sliver_is_doubted(tmp_path):
    picture = small_cuts()[0]
    with open_roll(save(tmp_path, picture[:, :900], picture[:, 860:1760])) as roll:
        assert [notice.code for notice in roll.warnings] == ["narrow-join"]


def test_a_blank_or_foreign_tile_is_named(tmp_path):
    first, second, _ = (tile for tile, _ in small_cuts()[1])
    with pytest.raises(InputError, match=r"Nothing is drawn on tile1\.tif"):
        open_roll(save(tmp_path, first, np.full_like(first, 240), second))
    with pytest.raises(InputError, match=r"tile1\.tif overlaps no other tile"):
        open_roll(save(tmp_path, first, cut(small_cuts()[0], 1300, 700)[0], second))


def test_tiles_that_do_not_belong_together_are_named(tmp_path, three):
    with pytest.raises(InputError, match=r"tile0\.tif and tile2\.tif do not overlap.*is missing"):
        open_roll(three[0][::2])
    for dpi in (300, 600):
        Image.fromarray(NOISE).save(tmp_path / f"{dpi}.png", dpi=(dpi, dpi))
    with pytest.raises(InputError, match=r"300\.png has 300 dpi but 600\.png has 600"):
        open_roll([tmp_path / "300.png", tmp_path / "600.png"])


@pytest.mark.parametrize(
    ("stored", "options", "expected"),
    [
        (NOISE, {"compression": "lzw", "predictor": True, "rowsperstrip": 16}, NOISE),
        (NOISE.astype(np.uint16) * 257, {"byteorder": ">", "bigtiff": True}, NOISE),
        (NOISE.astype(np.uint16) * 257, {"compression": "lzw", "tile": (32, 48)}, NOISE),
        (NOISE.transpose(2, 0, 1), {"planarconfig": "separate", "rowsperstrip": 9}, NOISE),
        (NOISE.transpose(2, 0, 1), {"planarconfig": "separate", "tile": (16, 16)}, NOISE),
        (np.dstack([NOISE, np.full((70, 90), 255, np.uint8)]), {}, NOISE),
        (np.dstack([NOISE, np.zeros((70, 90), np.uint8)]), {}, np.full_like(NOISE, 255)),
        (NOISE[::-1, ::-1], {"extratags": [(274, "H", 1, 3)]}, NOISE),
        (GREY[..., 0], {"photometric": "minisblack"}, GREY),
        (BITS[..., 0] == 0, {"photometric": "miniswhite"}, BITS),
        (
            255 - GREY[..., 0],
            {
                "photometric": "palette",
                "colormap": np.tile(np.arange(255, -1, -1) * 257, (3, 1)).astype("u2"),
            },
            GREY,
        ),
    ],
)
def test_kinds_of_tiff(tmp_path, stored, options, expected):
    (path,) = save(tmp_path, stored, **{"photometric": "rgb"} | options)
    assert np.array_equal(whole(path), expected)


@pytest.mark.parametrize("in_bands", [False, True])
def test_kinds_of_png(tmp_path, monkeypatch, in_bands):
    if in_bands:
        monkeypatch.setattr(png, "WHOLE_BYTES", 0)
        monkeypatch.setattr(png, "BAND_BYTES", 3000)
    path = tmp_path / "tile.png"
    for mode, expected in ("RGB", NOISE), ("RGBA", NOISE), ("LA", GREY), ("1", BITS):
        Image.fromarray(expected).convert(mode).save(path)
        assert np.array_equal(whole(path), expected)
    Image.fromarray(GREY).quantize(64).save(path)
    assert np.array_equal(whole(path), GREY)
    path.write_bytes(cv2.imencode(".png", NOISE[..., ::-1].astype(np.uint16) * 256 + 7)[1])
    assert np.array_equal(whole(path), NOISE)


def test_a_jpeg_is_turned_as_its_exif_data_say(tmp_path):
    exif, path = Image.Exif(), tmp_path / "côté.jpg"
    exif[274] = 6
    Image.fromarray(np.rot90(NOISE)).save(path, exif=exif, quality=100, subsampling=0)
    assert np.abs(whole(path) - NOISE.astype(int)).max() <= 4


@pytest.mark.parametrize("suffix", ["tif", "png", "jpg"])
@pytest.mark.parametrize("kept", [0.003, 0.7])
def test_a_cut_off_file_is_refused(tmp_path, suffix, kept):
    path = tmp_path / f"tile.{suffix}"
    Image.fromarray(NOISE).save(path)
    path.write_bytes(path.read_bytes()[: max(int(kept * path.stat().st_size), 12)])
    with pytest.raises(InputError, match=f"tile.{suffix} cannot be read"):
        open_roll([path])


def test_other_unusable_files_are_refused(tmp_path):
    path = tmp_path / "tile.png"
    with pytest.raises(InputError, match="Cannot open"):
        open_roll([path])
    path.write_text("not a picture")
    with pytest.raises(InputError, match="not a TIFF, PNG or JPEG"):
        open_roll([path])
    Image.fromarray(NOISE).save(path)
    data = bytearray(path.read_bytes())
    data[16:24] = struct.pack(">II", 900_000, 20_000)
    data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    path.write_bytes(data)
    with pytest.raises(InputError, match="900000 x 20000 px, above the limit"):
        open_roll([path])


def test_a_good_tile_passes_the_check(three):
    check = check_tile(three[0][2], three[0][1])
    assert check.problems == ()
    assert check.overlap == pytest.approx(839.6 / 1500, abs=0.002)
    assert 1 < check.sharpness < 4
    assert check_tile(three[0][0], None).overlap is None


def test_the_check_names_each_problem(tmp_path, three):
    paths, cuts = three
    blank, blurred, again = save(
        tmp_path,
        np.random.default_rng(3).integers(240, 250, (1100, 1500, 3), dtype=np.uint8),
        cv2.GaussianBlur(cuts[0][0], (0, 0), 3),
        cut(drawing(), 12, 1500, 0.2, 5)[0],
    )
    for path, previous, words in (
        (blank, paths[0], "blank"),
        (blurred, None, "blurred"),
        (again, paths[0], "twice"),
        (paths[2], paths[0], "no overlap"),
    ):
        (problem,) = check_tile(path, previous).problems
        assert words in problem


def test_the_real_scan_keeps_its_columns_and_is_rejoined_from_mirrored_tiles(tmp_path, data):
    picture = whole(data / "scans" / "jungfraujoch_roll" / "copyscan_2901_2926_a.jpg")
    assert picture.shape == (5544, 9608, 3)
    half = cv2.flip(cv2.resize(picture, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA), 1)
    poses = (3100, 2), (1550, -0.5), (0, 1)
    cuts = [cut(half, left, 1700, tilt, margin=50, fill=0) for left, tilt in poses]
    with open_roll(save(tmp_path, *(tile for tile, _ in cuts))) as roll:
        own_tilt = math.radians(0.05)  # the scan's ruling is not quite level itself
        assert (misplacement(roll, cuts) < own_tilt * np.array(half.shape[:2])).all()
        for join in roll.joins:
            assert join.offset[0] == pytest.approx(-1550, abs=0.3)


def test_other_charts_open_unless_their_pages_are_not_tiles(data):
    for path in (data / "scans" / "other_charts").iterdir():
        if path.suffix == ".tif":
            with pytest.raises(InputError, match="page 2 overlaps no other tile"):  # the back
                open_roll([path])
        else:
            with Image.open(path) as image:
                assert whole(path).shape[1] == pytest.approx(image.width, rel=0.05)
