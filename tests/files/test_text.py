import pytest

from stagestack.errors import InputError
from stagestack.files.text import read_text


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_every_usual_encoding_and_line_end_gives_the_same_text(tmp_path, encoding, ending):
    text = "name = 'Gebläse – 15 °C'\nflow = 3\n"
    (tmp_path / "a").write_bytes(text.replace("\n", ending).encode(encoding))
    assert read_text(tmp_path / "a") == text


def test_lone_greek_letters_choose_the_greek_code_page(tmp_path):
    (tmp_path / "a").write_bytes("φ;ψ;η\n".encode("cp1253"))
    assert read_text(tmp_path / "a") == "φ;ψ;η\n"


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "not a text file"),
        (b"a\nb\x00c and more text", "line 2 holds the control code 0x00"),
        ("speed".encode("utf-16")[:-1], "UTF-16 text but is damaged"),
        (b"x" * 2000, "larger than the limit"),
    ],
)
def test_what_is_not_text_is_refused_with_the_cause(tmp_path, data, message):
    (tmp_path / "a").write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / "a", max_bytes=1000)


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(InputError, match="gone: no such file"):
        read_text(tmp_path / "gone")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)
