import pytest

import rss
from rss.space.constraints import TextConstraint
from rss_adapters import Notice, Study, load_study, minimize
from tests.helpers import records

STUDY = """goal = "minimize"
budget = 2000
constraints = ["servers * rate >= 2"]

[simulator]
command = ["model", "{servers}", "{rate}", "{rule}", "{seed}"]

[parameters]
servers = { type = "int", low = 1, high = 20 }
rate = { low = 0.01, high = 10, log = true, start = 1 }
rule = { choices = ["fifo", "café"] }
"""


@pytest.fixture
def load(tmp_path):
    def write_and_load(content):
        path = tmp_path / "study.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_study(path)

    return write_and_load


@pytest.mark.parametrize(
    "saved",
    [
        STUDY.encode("utf-8-sig"),
        STUDY.encode("utf-16"),
        STUDY.encode("utf-16-be"),
        STUDY.replace("\n", "\r\n"),
        STUDY.replace("\n", "\r"),
        STUDY.replace("{ type", "{\n  type").replace("20 }", "20,  # TOML 1.1\n}"),
        f"```toml\n{STUDY}```\n",
        STUDY.replace("minimize", "Minimise"),
        STUDY.replace("2000", "2e3"),
        STUDY.replace("servers * rate", "servers*rate"),
        STUDY + '[policy]\nname = "Reactive"\n[search]\nname = "auto"\n',
    ],
)
def test_a_study_as_people_save_it_is_the_same_study(load, saved):
    assert load(saved).optimizer().settings == load(STUDY).optimizer().settings


def test_the_optional_tables_set_the_search_and_the_policy(load):
    extra = '[search]\nname = "rls"\nstep = 0.4\n[policy]\nname = "fixed"\nn = 3\n'
    settings = load(STUDY + extra).optimizer().settings
    assert settings["search"] == {"name": "RandomLocalSearch", "step": 0.4}
    assert settings["policy"] == {"name": "Fixed", "n": 3}


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("budget", "budgte", "unknown key 'budgte'. Did you mean 'budget'"),
        ("command", "comand", r"\[simulator\]: unknown key 'comand'. Did you mean 'command'"),
        ("high = 20", "hi = 20", "parameter servers: .*Did you mean 'high'"),
        ('goal = "minimize"', "", "goal is missing"),
        ("budget = 2000", "", "budget is missing"),
        ("minimize", "lowest", "unknown goal 'lowest'"),
        ("2000", '"2000"', "budget must be a whole number.*without quotes"),
        ("2000", "2000\nwidth = 1e7", "width is above the limit of 10,000"),
        ("2000", "2,000", "line 2"),
        ('"minimize"', "“minimize”", "straight quotes"),
        ('"model"', r'"C:\Users\model"', "use / or put the text in single quotes"),
        ("low = 0.01", "low = 0", "parameter rate: low must be above 0"),
        ("start = 1 ", "start = 11 ", "parameter rate: start: 11 is outside"),
        ("[simulator]", "[simulator]\nseed = 1", "belongs at the top"),
        ("[simulator]", '[simulator]\nworker = ["w"]', "exactly one of"),
        ("[simulator]", "[simulator]\ntimeout = -1", "timeout"),
        ("[simulator]", "[policy]\nalpha = 2\n[simulator]", r"\[policy\]: alpha"),
        ("{rate}", "{rat}", "unknown placeholder {rat}. Did you mean 'rate'"),
        ("* rate", "* rat", "unknown parameter 'rat'"),
        (">= 2", ">= 2000", "none of .* meets the constraints"),
        pytest.param("2000", "2000 #" + "x" * 2**20, "limit of 1 MB", id="large"),
        pytest.param("2000", "[" * 5000, "nested too deeply", id="deep"),
        pytest.param(
            "[parameters]",
            "[parameters]\n" + "".join(f"p{i} = 1\n" for i in range(998)),
            "the limit is 1,000",
            id="many",
        ),
    ],
)
def test_a_mistake_is_named(load, old, new, words):
    with pytest.raises(rss.SettingError, match=words):
        load(STUDY.replace(old, new)).require_simulator()


def test_a_code_page_is_read_and_pointed_out(load):
    with pytest.warns(Notice, match="read as Windows-1252. If text such as 'café'"):
        assert load(STUDY.encode("cp1252")).optimizer().settings == load(STUDY).optimizer().settings


@pytest.mark.parametrize(
    "path",
    [r"data\network.xml", r"data\exp.csv", r"C:\temp files\run", r"--in=.\bin", r"a\\b\x11.in"],
)
def test_a_path_whose_backslashes_are_escapes_is_refused(load, path):
    with pytest.raises(rss.SettingError, match="use / or put the text in single quotes"):
        load(f'{STUDY}net = "{path}"')
    assert load(f"{STUDY}net = '{path}'  # not \"{path}\"").optimizer().ask().x["net"] == path


def test_text_that_may_be_a_path_is_refused_as_one_and_otherwise_pointed_out(load):
    with pytest.raises(rss.SettingError, match=r"TOML takes \\t"):
        load('journal = "my results\\test"\n' + STUDY)
    with pytest.warns(Notice, match=r"TOML takes \\n"):
        load(STUDY + r'folder = "data\new"')


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("text", [r"import m\nm.run()", r"\t", r"%s\n", r"data\\new.csv"])
def test_an_escape_that_is_meant_is_kept(load, text):
    found = load(f'{STUDY}text = "{text}"').optimizer().ask().x["text"]
    assert found == text.encode().decode("unicode_escape")


def test_a_command_that_is_not_given_the_seed_is_pointed_out(load):
    with pytest.warns(Notice, match="no {seed}"):
        load(STUDY.replace(', "{seed}"', "")).require_simulator()


class TestRun:
    TOP = 'goal = "minimize"\nbudget = 40\nsimulator.python = "model:f"\n'

    @pytest.fixture(autouse=True)
    def _model(self, tmp_path):
        (tmp_path / "model.py").write_text("def f(x, seed): return x['a'] ** 2 + seed % 7")

    def test_it_gives_the_result_of_minimize_and_repeats_no_evaluation(self, tmp_path):
        path = tmp_path / "study.toml"
        path.write_text(self.TOP + "parameters.a = { low = -5, high = 5, start = 4 }")
        study = load_study(str(path))
        assert isinstance(study, Study)
        result = study.run()
        assert result == minimize(
            lambda x, seed: x["a"] ** 2 + seed % 7, {"a": (-5, 5)}, x0={"a": 4}, budget=40
        )
        assert study.journal == tmp_path / "study.jsonl"
        assert len(records(study.journal, "evaluation")) == 40
        written = study.journal.read_bytes()
        assert load_study(path).run() == result
        assert study.journal.read_bytes() == written

    def test_with_scenarios_it_selects_the_best(self, load):
        scenarios = 'scenarios = [{ name = "far", a = 3 }, { name = "near", a = 1 }]'
        result = load(self.TOP.replace("40", "80") + scenarios).run()  # a claim takes 36 seeds
        assert (result.name, result.probability) == ("near", 0.95)


class TestConstraint:
    PARAMETERS = {"a": rss.Real(0, 9), "rule": rss.Choice(["fifo", "lifo"])}  # noqa: RUF012

    @pytest.mark.parametrize(
        ("text", "holds"),
        [
            ("1 < a ** 2 / 2 <= 4.5", True),
            ("-a + 7 % 4 != 0", False),
            ("rule == 'lifo' or not a > 5", True),
            ("rule == 'fifo' and a < 3", False),
            ("a = 1", False),
            ("a in (1, 3)", True),
            ("1 / (a - 3) > 0", False),
            ("9 ** 9 ** 9 ** 9 > a", False),
        ],
    )
    def test_it_is_arithmetic_and_comparison(self, text, holds):
        assert TextConstraint(text, self.PARAMETERS)({"a": 3, "rule": "fifo"}) is holds

    @pytest.mark.parametrize(
        "text",
        [
            *("open('f', 'w') == 1", "a.real > 0", "[a][0] > 0", "(a := 1) > 0", "a ^ 2 > 1"),
            *("rule * 10**9 == 'x'", "a + 1", "a is 1", "a in a", "-" * 5000 + "a > 0", 5),
        ],
        ids=lambda text: str(text)[:20],
    )
    def test_and_nothing_else(self, text):
        with pytest.raises(rss.SettingError, match="constraint"):
            TextConstraint(text, self.PARAMETERS)


class TestScenarios:
    @pytest.fixture
    def read(self, load, tmp_path):
        def scenarios(content):
            (tmp_path / "list.csv").write_bytes(content)
            study = load('goal = "minimize"\nscenarios = "list.csv"')
            return study.selection().settings["scenarios"]

        return scenarios

    @pytest.mark.parametrize(
        "content",
        [
            "name,n,rate\ncafé,1,0.5\nb,2,1.5".encode(),
            "Name,n,rate,\r\ncafé,1,0.5,\r\nb,2,1.5,\r\n,,,\r\n".encode("utf-8-sig"),
            "name;n;rate\r\ncafé;1;0,5\r\nb;2;1,5\r\n".encode(),
            "name\tn\trate\r\ncafé\t1\t0.5\r\nb\t2\t1.5\r\n".encode("utf-16"),
            'sep=|\n"name"|"n"|"rate"\n"café"| 1|5E-01\n"b"| 2|1.5\n'.encode(),
        ],
    )
    def test_a_csv_as_spreadsheets_save_it(self, read, content):
        assert read(content) == [["café", {"n": 1, "rate": 0.5}], ["b", {"n": 2, "rate": 1.5}]]

    def test_an_assumed_code_page_is_pointed_out(self, read):
        with pytest.warns(Notice, match="read as Windows-1252"):
            found = read("name;n;rate\r\ncafé;1;0,5\r\nb;2;1,5\r\n".encode("cp1252"))
        assert found == [["café", {"n": 1, "rate": 0.5}], ["b", {"n": 2, "rate": 1.5}]]

    @pytest.mark.parametrize(
        ("content", "words"),
        [
            (b'a,b\n"1,5",1\n2,2.5', "line 2: '1,5' is ambiguous"),
            (b"a;b\n1.500;1\n2;2", "ambiguous"),
            (b"a,b\n1,1\n2", "line 3: there is no value for b"),
            (b"a,b\n1,1,1\n2,2", "line 2: '1' has no heading"),
            (b"a,b\n1,#DIV/0!\n2,2", "line 2: b is '#DIV/0!', but a number on other lines"),
            (b"1,2\n3,4\n5,6", "first row must name"),
            (b"name,a\nx,1\nx,2", "two scenarios are named 'x'"),
            (b"PK\x03\x04", "workbook"),
        ],
    )
    def test_a_mistake_is_named(self, read, content, words):
        with pytest.raises(rss.SettingError, match=words):
            read(content)
