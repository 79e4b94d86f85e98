import pytest

from controller.config.race import RaceFile
from controller.config.schema import load_toml
from controller.errors import InputError


def load(tmp_path, text, encoding):
    (tmp_path / "race.toml").write_bytes(text.encode(encoding))
    return load_toml(tmp_path / "race.toml", RaceFile)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_file_as_windows_saves_it_or_a_web_page_gives_it(tmp_path, encoding):
    race = load(tmp_path, 'name = "Nürburgring"\r\nduration\u00a0=\u00a0"4h"\r\n', encoding)
    assert (race.name, race.duration) == ("Nürburgring", 14_400)


@pytest.mark.parametrize(("name", "encoding"), [("Гонка", "cp1251"), ("耐久", "cp932"), ("경주", "cp949")])
def test_words_in_an_unknown_code_page_are_refused_but_comments_are_not(tmp_path, name, encoding):
    with pytest.raises(InputError, match=r"line 2: .* save it as UTF-8"):
        load(tmp_path, f'duration = 600\nname = "{name}"\n', encoding)
    assert load(tmp_path, f"duration = 600  # {name}\n", encoding).duration == 600
