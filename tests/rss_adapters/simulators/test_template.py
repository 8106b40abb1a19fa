import pytest

import rss
from rss_adapters import Command, Notice, load_study

pytestmark = pytest.mark.filterwarnings("ignore::rss_adapters.Notice")

COPY = ["{python}", "-S", "-c", "import shutil, sys; shutil.copy(*sys.argv[1:]); print(0)"]


@pytest.fixture
def filled(tmp_path):
    def seen_by_the_program(content, **x):
        (tmp_path / "deck").write_bytes(content)
        Command([*COPY, "{scratch}/deck", "seen"], templates=["deck"], cwd=tmp_path)(x, 7)
        return (tmp_path / "seen").read_bytes()

    return seen_by_the_program


@pytest.mark.parametrize(
    ("encoding", "text", "site"),
    [
        ("utf-16-le", "\ufeffKöln", "Süd"),
        ("utf-16-be", "\ufeffKöln", "Süd"),
        ("utf-16-le", "Köln", "Süd"),
        ("cp1252", "Köln", "Süd"),
        ("cp1251", "базовый вариант", "Москва"),
        ("cp932", "基本プランの本日の倍率", "東京"),  # 本 and 倍 end in the byte of a brace
    ],
)
def test_a_template_keeps_its_encoding(filled, encoding, text, site):
    content = f"{text} {{site}}\r\n".encode(encoding)
    assert filled(content, site=site) == f"{text} {site}\r\n".encode(encoding)


def test_a_value_that_the_encoding_lacks_is_refused(filled):
    with pytest.raises(rss.SettingError, match="Windows-1252, which has no '東'"):
        filled("Köln {site}".encode("cp1252"), site="東京")


@pytest.mark.parametrize(
    "braces",
    [
        "cd ${HOME}; echo ${N:-1}",
        ".PARAM r1=5k\n+ R2 = 1k\nR1 a b {r1} {r2} {r1-r2} {r1*2}",
        "awk '{ print $1 }'",
    ],
)
def test_braces_that_are_the_programs_own_stay(filled, braces):
    assert filled(f"{braces} {{a}}".encode(), a=1) == f"{braces} 1".encode()


def test_other_braces_get_the_hint(filled):
    with pytest.raises(rss.SettingError, match=r"placeholder \{r1\}.* write \{\{r1\}\}"):
        filled(b"R1 a b {r1} {a}", a=1)


def test_a_shell_variable_with_a_parameters_name_is_pointed_out(tmp_path):
    (study := tmp_path / "study.toml").write_text(
        'goal = "min"\nbudget = 9\nparameters.a = { low = 0, high = 1 }\n'
        'simulator.command = ["sh", "-c", "a={a}; model ${a} {seed}"]'
    )
    with pytest.warns(Notice, match=r"write \$\{\{a\}\}"):
        load_study(study).require_simulator()
