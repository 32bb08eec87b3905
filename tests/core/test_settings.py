import pytest
from support import bench_file

from ftirlab import InputError
from ftirlab.bench.description import BenchDescription
from ftirlab.bench.procedure import Procedure
from ftirlab.core import decoding
from ftirlab.core.settings import read_toml
from ftirlab.core.shipped import shipped

TEXT = '# 20 °C\nsteps = [{ do = "set", blackbody = "hot", temperature = "40°C" }]\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_toml_as_windows_editors_save_it(tmp_path, encoding, line_end):
    path = tmp_path / "é ü.toml"
    path.write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert Procedure.load(path).text == TEXT


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            'steps = [{ do = "set", blackbody = "hot", temperature = 40 }]',
            r"steps\[1\].*40C or 40K",
        ),
        (
            'steps = [{ do = "set", blackbody = "hot", temprature = "4C" }]',
            "Did you mean 'temperature'",
        ),
        ('steps = [{ do = "set", blackbody = "hot" }]', "temperature' is missing"),
        ('steps = [{ do = "boil" }]', "'set', 'wait'"),
        ('name = "C:\\data\\x"', "single quotes"),
        ("name = \u201cx\u201d", "straight"),
        (r'name = "C:\temp\new.dpt"', "a tab.*single quotes"),
        (r'name = "refs\nh3.par"', "single quotes"),
        ("name = 0,26", "decimal point"),
        ("name = 40C", "need quotes"),
        ('steps = [{ do = "sleep", duration = 1 }]\n[analysis.gaz]', "Did you mean 'gas'"),
    ],
)
def test_errors_name_the_file_the_key_and_the_fix(tmp_path, text, message):
    path = tmp_path / "mine.toml"
    path.write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=rf"mine\.toml.*{message}"):
        Procedure.load(path)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"hot": {"baudrate": 9600}}, r"blackbodies\.hot.*Did you mean 'baud_rate'"),
        ({"hot": {"driver": "tc9999"}}, "not among the installed drivers.*tc4820"),
        ({"hot": {"driver": "st10"}}, "does not drive a Blackbody"),
        ({"hot": {"lowest": "95C"}}, "must be below"),
        ({"selector": {"park": 300}}, "outside the limits"),
        ({"spectrometer": {"experiment": "it's.xpm"}}, "cannot be sent"),
    ],
)
def test_bench_files_are_checked_before_anything_connects(tmp_path, tables, message):
    with pytest.raises(InputError, match=message):
        BenchDescription.load(bench_file(tmp_path, **tables))


def test_an_unknown_name_lists_the_shipped_ones():
    with pytest.raises(InputError, match="monitor, practical"):
        Procedure.load("practicle")
    assert "simulated" in shipped("benches")


def toml(tmp_path, text, encoding="utf-8"):
    (tmp_path / "a.toml").write_bytes(text.encode(encoding))
    return read_toml(tmp_path / "a.toml")


def test_odd_spaces_and_backslashes_are_kept_where_they_are_meant(tmp_path):
    lines = [
        'a\xa0=\xa0"1\xa0m"\xa0# "C:\\temp"',
        r"b = 'C:\temp'",
        r'c = "C:\\temp"',
        r'd = "1\nm"',
    ]
    expected = {"a": "1\xa0m", "b": "C:\\temp", "c": "C:\\temp", "d": "1\nm"}
    assert toml(tmp_path, "\n".join(lines)) == expected


@pytest.mark.parametrize("words", ["Größe", "créé à Liège", "São João", "40\xa0°C ±1", "10 µm"])
def test_western_words_are_read_in_their_code_page(tmp_path, words):
    assert toml(tmp_path, f'a = "{words}"', "cp1252") == {"a": words}


@pytest.mark.parametrize(
    ("words", "encoding"),
    [
        ("Воздух", "cp1251"),
        ("測定", "cp932"),
        ("天空", "gbk"),
        ("하늘", "cp949"),
        ("Łódź", "cp1250"),
    ],
)
def test_other_code_pages_are_not_guessed(tmp_path, monkeypatch, words, encoding):
    monkeypatch.setattr(decoding, "_own_code_page", lambda: "cp1252")
    assert toml(tmp_path, f"a = 1 # {words}", encoding) == {"a": 1}
    with pytest.raises(InputError, match="Save it as UTF-8"):
        toml(tmp_path, f'a = "{words}"', encoding)
    monkeypatch.setattr(decoding, "_own_code_page", lambda: encoding)
    assert toml(tmp_path, f'a = "{words}"', encoding) == {"a": words}
