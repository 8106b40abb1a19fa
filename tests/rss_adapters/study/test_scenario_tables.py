import io
import json
import pickle
import shutil
import unicodedata
import warnings
import zipfile

import openpyxl
import pytest
import xlsxwriter

import rss
from rss_adapters import load_study
from rss_adapters.journal.resume import Journal
from tests.helpers import DATA
from tests.shop import command as cli

pytestmark = pytest.mark.filterwarnings("ignore::rss_adapters.Notice")

COMMAND = 'simulator.command = ["model", "{rate}", "{max_n}", "{seed}"]'
WORKER = 'simulator.worker = ["model"]'
CLEAN = {"x": {"rate": 1.5, "max_n": 2}, "y": {"rate": -0.25, "max_n": 1200}}
ROWS = "x,1.5,2\ny,-0.25,1200\n"
TABLE = "name,rate,max_n\n" + ROWS


@pytest.fixture
def read(tmp_path):
    """Gives the scenarios, and keeps the notes about them in `read.notes`."""

    def scenarios(content, simulator=WORKER):
        (tmp_path / "d.csv").write_bytes(content.encode() if type(content) is str else content)
        (tmp_path / "s.toml").write_text(f'goal = "min"\nscenarios = "d.csv"\n{simulator}')
        with warnings.catch_warnings(record=True, action="always") as caught:
            scenarios.study = load_study(tmp_path / "s.toml")
        scenarios.notes = " ".join(str(note.message) for note in caught)
        return dict(scenarios.study.selection().settings["scenarios"])

    return scenarios


def column(read, cells, separator=",", heading="a"):
    rows = [f'{at}{separator}"{cell}"' for at, cell in enumerate(cells)]
    return [x[heading] for x in read("\n".join([f"n{separator}{heading}", *rows])).values()]


@pytest.mark.parametrize("simulator", [COMMAND, WORKER])
@pytest.mark.parametrize(
    ("content", "note"),
    [
        (TABLE, ""),
        ("# made by hand, in May\n" + TABLE + "# the end\n", ""),
        ("Designs for Q3,,\n,,\n" + TABLE, "line 1 ('Designs for Q3') is not read as data"),
        ("Designs, Q3\nname;rate;max_n\nx;1,5;2\ny;-0,25;1200", "line 1"),
        ("Name,Ann\nVersion,3\n\n" + TABLE, "line 2 ('Version') are not"),
        (",Inputs,\n" + TABLE, "line 1"),
        ("name,rate,max_n\n,1/h,beds\n" + ROWS, "line 2"),
        (TABLE + "# z,3,4\n", "line 4 ('# z')"),
        (TABLE + "Total,1.25,1202\n\nFrom the plan of May", "line 4 ('Total') and line 6"),
        (",name,rate,max_n\n0,x,1.5,2\n1,y,-0.25,1200", ""),
        ("Unnamed: 0,name,rate,max_n\n0,x,1.5,2\n1,y,-0.25,1200", ""),
        ('"","name","rate","max_n"\n"1","x",1.5,2\n"2","y",-0.25,1200', ""),
        ('"name"\t"rate"\t"max_n"\n"1"\t"x"\t1.5\t2\n"2"\t"y"\t-0.25\t1200', ""),
        (",rate,max_n\n" + ROWS, ""),
        ("name,rate,max_n,Notes\nx,1.5,2,today\ny,-0.25,1200", "notes, not parameters: Notes"),
        ("name\trate\tmax_n\nx\t1,5\t2\ny\t-0,25\t1.200", "'1.200' is read as the number 1200"),
        ('name,rate,max_n\nx,"1,5",2\ny,"-0,25",1200', "'1,5' is read as the number 1.5"),
        ("sep=;;;\nname;rate;max_n\nx;1.5;2\ny;-0.25;1,200", "'1,200' is read as the number 1200"),
        ("| name | rate | max_n |\n|---|---|---|\n| x | 1.5 | 2 |\n| y | -0.25 | 1200 |", ""),
        ("name,rate,max_n\n,per hour,people\n" + ROWS, "line 2 ('per hour')"),
        ("name,Inputs,\n,rate,max_n\n" + ROWS, "one row of headings: name, rate, max_n"),
        ("Plan,Inputs,max_n\nname,rate,\n" + ROWS, "one row of headings: name, rate, max_n"),
        (",Inputs,Inputs\n,rate,max_n\nname,,\n" + ROWS, "lines 2 and 3 are read as one row"),
        ("name,rate,max_n,,Wage,18\nx,1.5,2,,Days,5\ny,-0.25,1200\n,,,,Draft", "beside the table"),
        ("Ask Ann,,name,rate,max_n\n,,x,1.5,2\n,,y,-0.25,1200\nThanks", "beside the table"),
        ("name,rate,max_n,,name,rate\nx,1.5,2,,u,1\ny,-0.25,1200,,v,2", "beside the table"),
        ("name,rate,max_n,Notes\n" + ROWS + ",,,Draft", "line 4 ('Draft') is not read"),
    ],
)
def test_an_ordinary_table_gives_what_a_clean_one_gives(read, simulator, content, note):
    assert read(content, simulator) == CLEAN
    assert note in read.notes if note else not read.notes


def test_a_command_shows_which_columns_are_used_and_how_they_are_spelled(read):
    content = "Design,RATE,Max N,Owner,Price\nx,1.5,2,Ann,#REF!\ny,-0.25,1200,,7"
    assert read(content, COMMAND) == CLEAN
    assert "not parameters: Owner, Price" in read.notes
    priced = read(content.replace("#REF!", "5"), COMMAND + '\nobjective = "value + price"')
    assert [x["price"] for x in priced.values()] == [5, 7]


@pytest.mark.parametrize(
    "content",
    [
        "name,a\n#1,1\n#2,2",
        "name,a\nlow,1\nhigh,3\naverage,2",
        "name,a\nnone,1\npartial,2\ntotal,9",
        "rule,a\nmax,1\nmin,2\nsum,3",
        "name,a,b\nlow,2,1\naverage,4,2\nhigh,6,3",
        "name,a,b\nbeds,12,3\nnurses,10,4\nbase,10,3\nmax,12,4",
        "rule,a\nlast,1\nlast,2\nlast,3\nmean,1\nmean,2\nmean,3",
        "field,rule\n\nname,fifo\nage,lifo",
        "flags\na;b\nc;d\ne;f",
        "rule,flags\nx,a;b\ny,b;2",
        "a\n1e+308\n1.1e+308\n1.0",
        "colour,a\n#ff0000,1\nred,2",
    ],
)
def test_a_row_that_only_resembles_something_else_is_a_scenario(read, content):
    headings, *rows = (line.split(",") for line in content.split())
    assert [[str(cell) for cell in x.values()] for x in read(content).values()] == [
        row[headings[0] == "name" :] for row in rows
    ]


def test_an_empty_column_may_be_part_of_the_table(read):
    assert read("name,rate,,max_n\nx,1.5,,2\ny,-0.25,,1200") == CLEAN


def test_a_heading_that_recurs_takes_the_name_of_its_group(read):
    found = read("name,Day,,Night,\n,beds,staff,beds,staff\nx,1,2,3,4\ny,5,6,7,8")
    assert found["x"] == {"Day beds": 1, "Day staff": 2, "Night beds": 3, "Night staff": 4}


def test_units_above_times_are_no_scenario(read):
    assert list(read("name,opens\n,hh:mm\nx,08:30\ny,09:00")) == ["x", "y"]


class TestSummary:
    PLANS = "name,servers,rate\nlean,2,1.5\nusual,3,2\nfull,8,4\n"

    @pytest.mark.parametrize(
        "foot",
        [
            "Average,4.33,2.5",
            "Total,13,7.5\nMean:,4.3,2.5",
            "Sum,13,2.5",
            "Avg. of all plans,4.333333,2.5",
            "Mittelwert,4.33,",
            "Min,2,1.5\nMedian,3,2\nMax,8,4\nStd dev,3.21,1.32\nCount,3,3",
            ",13,7.5",
        ],
    )
    def test_it_is_left_out_with_a_note(self, read, foot):
        assert list(read(self.PLANS + foot)) == ["lean", "usual", "full"]
        assert "not read as data" in read.notes

    def test_it_may_stand_anywhere(self, read):
        groups = self.PLANS + "Subtotal,13,7.5\nx,1,1\ny,2,2\nSubtotal,3,3\nTotal,16,10.5"
        assert list(read(groups)) == ["lean", "usual", "full", "x", "y"]
        assert list(read("a,name\n2,Mean\n1,x\n1.5,y\n3.5,z")) == ["x", "y", "z"]

    def test_each_group_may_have_its_own(self, read):
        groups = "name,a,b\nx,2,1\ny,4,5\nAverage,3,3\nu,6,1\nv,8,7\nAverage,7,4"
        assert list(read(groups)) == ["x", "y", "u", "v"]

    def test_a_plan_that_a_total_includes_is_no_summary(self, read):
        table = "name,a,b\nx,2,4\ny,4,1\nz,3,2\nMax capacity,4,4\nTotal,13,11"
        assert list(read(table)) == ["x", "y", "z", "Max capacity"]

    @pytest.mark.parametrize("row", ["Average,5,3", "Average,4,2.5", "Everything,13,7.5"])
    def test_a_plan_that_may_be_one_stays_with_a_note(self, read, row):
        name = row.partition(",")[0]
        assert name in read(self.PLANS + row)
        assert f"({name!r}) is read as data" in read.notes

    def test_a_row_after_an_empty_one_is_pointed_out(self, read):
        assert "Wage" in read(self.PLANS + "\nWage,18,1")
        assert "line 6 ('Wage') follows an empty row" in read.notes


@pytest.mark.parametrize(
    ("cells", "separator", "values"),
    [
        (["$9.50", "-$1,200", "($3)", "$ -"], ",", [9.5, -1200, -3, 0]),
        (["1.200,50 €", "3 €"], ";", [1200.5, 3]),
        (["5%", "0.7 %", "0"], ",", [0.05, 0.007, 0]),
        (["(1.5)", "−9.5", "2-", "３"], ",", [-1.5, -9.5, -2, 3]),
        (["1,200", "2,400"], ",", [1200, 2400]),
        (["1\u202f200,5", "2"], "\t", [1200.5, 2]),
        (["12,34,567", "1'200.5"], ",", [1234567, 1200.5]),
        (["1.200", "950"], "\t", [1.2, 950]),
        (["1.9", "1.10"], ",", [1.9, 1.1]),
        (["007", "120"], ",", ["007", "120"]),
        (["1.10", "1.2.3"], ",", ["1.10", "1.2.3"]),
        (["4.7k", "10k"], ",", ["4.7k", "10k"]),
        (["fifo", "FIFO"], ",", ["fifo", "FIFO"]),
    ],
)
def test_a_doubtful_reading_is_pointed_out(read, cells, separator, values):
    assert column(read, cells, separator) == values
    assert any(repr(cell) in read.notes for cell in cells)


def test_a_version_stays_text(read):
    assert column(read, ["1.10", "1.1"], heading="solver_version") == ["1.10", "1.1"]
    assert column(read, ["'1.10", "1.1"]) == ["1.10", "1.1"]
    assert column(read, ["'50%", "75%"]) == ["50%", "75%"]


def test_a_command_gets_a_number_with_the_zeros_that_it_was_written_with(read, tmp_path):
    echo = "open('seen', 'w').write('{solver}'); print(0)"
    read("solver\n1.10\n1.11", f'simulator.command = ["{{python}}", "-S", "-c", "{echo}"]')
    read.study.require_simulator()(pickle.loads(pickle.dumps(read.study.selection().ask().x)), 0)
    assert (tmp_path / "seen").read_text() == "1.10"


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *[("Köln µ°", "cp1252"), ("Łódź główna", "cp1250"), ("München Süd", "mac_roman")],
        *[("Москва", "cp1251"), ("нічна зміна", "cp1251"), ("Αθήνα", "cp1253")],
        *[("משמרת לילה", "cp1255"), ("وردية ليلية", "cp1256"), ("กรุงเทพ", "cp874")],
        *[("基本方案", "gbk"), ("北京", "gbk"), ("基本方案", "big5"), ("夜勤プラン", "cp932")],
        *[("서울", "cp949"), ("짧은 야간 근무", "cp949")],
    ],
)
def test_a_code_page_is_recognized(read, name, encoding):
    assert list(read(TABLE.replace("\nx", f"\n{name}").encode(encoding))) == [name, "y"]
    assert "is not UTF-8" in read.notes


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("name\trate\tmax_n\nx\t1,200\t1\ny\t2\t2", "line 2: '1,200' is ambiguous"),
        ("name,rate,max_n\nx,5%,1\ny,10,2", "line 3: '10' is ambiguous, since '5%'"),
        ("name,rate,max_n\nx,$5,1\ny,€5,2", "another unit"),
        ("name,rate,max_n\nx,1,5,1\ny,2,2", "line 2: '1' has no heading"),
        ("name,rate,max_n,notes\nx,1,5,1,\ny,2,2,", "line 2 has more cells"),
        ("name,rate,max_n\nx,1,1\ny\nz,2,2", "line 3: there is no value for rate"),
        ("name,rate,max_n\nx,1,1\ny,2,2\nz,,", "line 4: there is no value for rate"),
        ("name,rate,max_n,beds\nx,1,1,5\ny,1,1,6", "differ in beds, but nothing uses"),
        ("name,rat,max_n\nx,1,1\ny,2,1", "unknown placeholder {rate}. Did you mean 'rat'"),
        ("name,rate,Rate ,max_n,RATE,max_n\n", "two columns are called 'max_n'"),
        ("name,Rate,RATE,max_n\nx,1,2,3\ny,4,5,6", "Rate and RATE could both be rate"),
        ('name,rate,max_n\n"x,1,1\ny,2,2', "line 2 is not valid CSV"),
        ("name,x,y\nrate,1.5,2\nmax_n,2,4", "max_n and rate down a column.*Transpose it"),
        ("Rate,1.5,2\nMax N,2,4", "Transpose it"),
        ("rate,max_n\ncalls,beds\n1.5,2\n2,4", "line 2: .* If it is a row of units"),
        (TABLE + "item,price,stock\nbed,1,2", "line 4: .* If another table begins here"),
        ("name,rate,max_n\n", "2 to 10,000 scenarios, not 0"),
        (b"\xd0\xcf\x11\xe0 an old workbook", "save it as .xlsx"),
    ],
)
def test_a_refusal_names_the_real_cause(read, content, words):
    with pytest.raises(rss.SettingError, match=words):  # noqa: PT012
        read(content, COMMAND)
        read.study.require_simulator()


def test_the_limits(read):
    def table(rows, columns):
        lines = [[f"c{at}" for at in range(columns)], *([str(n)] * columns for n in range(rows))]
        return "\n".join(map(",".join, lines))

    assert len(read(table(10_000, 2))) == 10_000
    assert len(read(table(2, 1000))["1"]) == 1000
    for shape, limit in [((10_001, 1), "10,000"), ((2, 1001), "1,000"), ((2, 40_000), "2,000")]:
        with pytest.raises(rss.SettingError, match=f"limit (of|is) {limit}"):
            read(table(*shape))


class TestWorkbook:
    @staticmethod
    def saved(**sheets):
        """A formula is given with its stored value."""
        with xlsxwriter.Workbook(file := io.BytesIO()) as book:
            for name, rows in sheets.items():
                sheet = book.add_worksheet(name)
                for line, row in enumerate(rows, 2):
                    for at, cell in enumerate(row, 1):
                        arguments = (cell[0], None, cell[1]) if type(cell) is tuple else (cell,)
                        sheet.write(line, at, *arguments)
        return file.getvalue()

    def test_the_sheet_with_the_headings_is_read(self, read):
        rows = [["Plan"], ["Name", "Rate", "max_n"], ["x", ("=3/2", 1.5), 2], ["y", -0.25, "1,200"]]
        assert read(self.saved(About=[["by", "Ann"]], Designs=rows), COMMAND) == CLEAN
        assert "'Designs' is read" in read.notes

    def test_cells_keep_their_types(self, read):
        rows = [["a", "solver", "open"], [1.125, "1.10", True], [0.1 + 0.2, "1.11", False]]
        assert list(read(self.saved(Designs=rows)).values()) == [
            {"a": 1.125, "solver": "1.10", "open": True},
            {"a": 0.3, "solver": "1.11", "open": False},
        ]

    @pytest.mark.parametrize(
        ("stored", "words"), [("#DIV/0!", "line 5: a is '#DIV/0!'"), ("", "B5 has no stored value")]
    )
    def test_a_formula_without_a_number_is_refused(self, read, stored, words):
        with pytest.raises(rss.SettingError, match=words):
            read(self.saved(Designs=[["a", "b"], [1, 1], [("=1/0", stored), 2]]))

    @pytest.mark.parametrize("mode", ["auto", "manual"])
    def test_the_zero_that_stands_for_no_result_is_refused(self, read, mode):
        with xlsxwriter.Workbook(file := io.BytesIO()) as book:
            book.set_calc_mode(mode)
            book.add_worksheet().write_column(0, 0, ["a", 1, "=A2*2"])
        with pytest.raises(rss.SettingError, match="A3 has no stored value"):
            read(file.getvalue())

    def test_a_computed_zero_is_read(self, read):
        assert read(self.saved(A=[["a"], [("=1-1", 0)], [("=1+1", 2)]]))["1"] == {"a": 0}
        assert "B4 is read as 0" in read.notes
        written = zipfile.ZipFile(io.BytesIO(self.saved(A=[["a"], [("=1-1", 0)], [2]])))
        with zipfile.ZipFile(file := io.BytesIO(), "w") as recalculated:
            for name in written.namelist():
                recalculated.writestr(name, written.read(name).replace(b'fullCalcOnLoad="1"', b""))
        assert read(file.getvalue())["1"] == {"a": 0}
        assert not read.notes

    def test_a_formula_that_nothing_needs_may_lack_its_result(self, read):
        rows = [["name", "rate", "max_n", "cost"], ["x", 1.5, 2, "=C3"], ["y", -0.25, 1200, "=C4"]]
        total = ["Total", "=SUM(C3:C4)", "=SUM(D3:D4)"]
        assert read(self.saved(Sums=[[("=1", "")]], Designs=[*rows, total]), COMMAND) == CLEAN

    @pytest.mark.parametrize("simulator", [COMMAND, WORKER])
    def test_a_legend_is_passed_over_and_an_equal_sheet_is_named(self, read, simulator):
        rows = [["name", "rate", "max_n"], ["x", 1.5, 2], ["y", -0.25, 1200]]
        legend, older = [rows[0], ["Its label", "Calls", "Beds"]], [*rows, ["z", 1, 1]]
        assert read(self.saved(Legend=legend, May=rows, April=older), simulator) == CLEAN
        assert "'May' is read, and not 'April'" in read.notes

    def test_it_gives_what_its_export_gives(self, read):
        formats = ["[h]:mm", "hh:mm", "00000", "0.00", "0.00", "0.0"]
        headings = ["horizon", "opens", "depot", "version", "solver", "rate"]
        with xlsxwriter.Workbook(file := io.BytesIO()) as book:
            (sheet := book.add_worksheet()).write_row(0, 0, headings)
            for line, row in enumerate([[1.5, 0.375, 501, 1.1, 1.1, 0.125], [1] * 6], 1):
                for at, value in enumerate(row):
                    sheet.write(line, at, value, book.add_format({"num_format": formats[at]}))
        first = read(file.getvalue())["1"]
        assert list(first.values()) == ["36:00", "09:00", "00501", "1.10", 1.1, 0.125]
        assert read.study.selection().ask().x["solver"].text == "1.10"

    def test_a_far_cell_that_shows_nothing_changes_nothing(self, read):
        def saved(far):
            sheet = (book := openpyxl.Workbook()).active
            sheet["A1"], sheet["A2"], sheet["A3"], sheet["XFD2"] = "a", 1, 2, far
            sheet["A1000000"].number_format = "0.00"
            book.save(file := io.BytesIO())
            return file.getvalue()

        assert read(saved(" ")) == {"1": {"a": 1}, "2": {"a": 2}}
        with pytest.raises(rss.SettingError, match="line 2 has 'x' in column 16,384"):
            read(saved("x"))


class TestRunThatHasBegun:
    """Release 0.1.0 took every column for a parameter, and left accents as they were."""

    def test_it_keeps_a_column_that_nothing_uses(self, tmp_path):
        folder = shutil.copytree(DATA / "format-1", tmp_path / "stored")
        study = folder / "select.toml"
        study.write_text("trust_journal = true\n" + study.read_text().replace('"{rule}"', '"fifo"'))
        assert "rule" in load_study(study).run().x
        (folder / "select.jsonl").rename(moved := folder / "moved.jsonl")
        assert "rule" in json.loads(cli("select", study, "--json", "--journal", moved).stdout)["x"]
        assert "rule" not in load_study(study).selection().ask().x

    def test_it_keeps_its_accents(self, read, tmp_path):
        apart = unicodedata.normalize("NFD", "café")
        content, scenarios = f"name,a\n{apart},1\nb,2", {apart: {"a": 1}, "b": {"a": 2}}
        assert list(read(content)) == ["café", "b"]
        with Journal(tmp_path / "s.jsonl", lambda: rss.Selection(scenarios)) as journal:
            journal.machine.tell(journal.machine.ask(), 1.0)
        assert read(content) == scenarios
