import pytest

from l2f_ros.core.errors import InputError
from l2f_ros.core.yaml_files import MAX_BYTES, read_yaml

BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(12))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings_and_number_forms(tmp_path, encoding):
    path = tmp_path / "a.yaml"
    path.write_bytes("name: Möwe\r\nlag: 1e-3\r\nday: 2026-01-02\r\n".encode(encoding))
    assert read_yaml(path) == {"name": "Möwe", "lag": 0.001, "day": "2026-01-02"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("mass: 1\nmass: 2\n", 'line 2: duplicate key "mass"'),
        ("", "is empty"),
        ("- 1\n", "holds no mapping"),
        ("a: [1\n", "line 2"),
        ("a: !!python/object/apply:os.getcwd []\n", "line 1"),
        ("a: &a [*a]\n", "nested more than"),
        (BOMB, "expands to more than"),
        ("a: [" + "0," * 120_000 + "]", "holds more than 20000 keys and values"),
        ("#" * (MAX_BYTES + 1), "larger than the limit"),
    ],
    ids=lambda value: value[:16],
)
def test_refusals(tmp_path, text, message):
    path = tmp_path / "a.yaml"
    path.write_text(text)
    with pytest.raises(InputError, match=message):
        read_yaml(path)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Чайка", "cp1251"), ("Příliš", "cp1250"), ("Modèle", "cp1252"), ("かもめ", "shift_jis")],
)
def test_text_in_a_legacy_code_page_is_kept_or_refused(tmp_path, name, encoding):
    path = tmp_path / "a.yaml"
    path.write_bytes(f"name: {name}\n".encode(encoding))
    with pytest.raises(InputError, match="not UTF-8"):
        read_yaml(path)
    path.write_bytes(f"# coding: {encoding}\nname: {name}\n".encode(encoding))
    assert read_yaml(path) == {"name": name}
    path.write_bytes(f"mass: 2  # {name}\n".encode(encoding))
    assert read_yaml(path) == {"mass": 2}


def test_merge_keys_work_and_cannot_expand_without_bound(tmp_path):
    path = tmp_path / "a.yaml"
    lines = [
        "a0: &a0 {k: 1}",
        *(f"a{i + 1}: &a{i + 1} {{<<: [{f'*a{i}, ' * 9}]}}" for i in range(17)),
    ]
    path.write_text("\n".join(lines[:3]))
    assert read_yaml(path)["a2"] == {"k": 1}
    path.write_text("\n".join(lines))
    with pytest.raises(InputError, match="expands"):
        read_yaml(path)
