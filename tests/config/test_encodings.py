import pytest

from wearwatch.config.document import Document
from wearwatch.core.errors import InputError

FOREIGN = [
    ("cp932", "Shift-JIS", "軸受の温度"),
    ("cp932", "Shift-JIS", "℃"),
    ("gbk", "GBK", "一号水泵"),
    ("gbk", "GBK", "泵"),
    ("cp950", "Big5", "軸承溫度"),
    ("cp949", "EUC-KR", "베어링 온도"),
    ("euc_jp", "EUC-JP", "ポンプ"),
    ("cp1251", "Windows-1251", "Насос первый"),
]


@pytest.mark.parametrize(("codec", "name", "text"), FOREIGN)
def test_another_code_page_is_named_and_stops_only_a_setting(tmp_path, codec, name, text, caplog):
    path = tmp_path / "a.yaml"
    path.write_bytes(f"# {text}\nname: {text}\n".encode(codec))
    with pytest.raises(InputError, match=f"line 2: .*{name}.*Save it as UTF-8"):
        Document(path)
    path.write_bytes(f"# {text}\nname: pump  # {text}\n".encode(codec))
    assert Document(path).root.value["name"].value == "pump"
    assert name in caplog.text


@pytest.mark.parametrize("text", ["°C", "m/s²", "Größe", "Lüfter – Süd", "ação", "µm", "ÄÖ “x”"])
@pytest.mark.parametrize("codec", ["cp1252", "utf-8", "utf-16"])
def test_western_text_is_not_mistaken_for_one(tmp_path, codec, text):
    (tmp_path / "a.yaml").write_bytes(f"name: {text}\n".encode(codec))
    assert Document(tmp_path / "a.yaml").root.value["name"].value == text
