import pytest
from scipy import stats

from rss_adapters.problems.paper.experiments import run_once
from tests.shop import command, reply


@pytest.mark.parametrize(
    ("policy", "expected"),
    [("Fixed 1", 85.7), ("Fixed 2", 63.1), ("Fixed 20", 94.1), ("SSM", 199.7), ("Reactive", 61.2)],
)
def test_griewank_at_high_noise_agrees_with_a_separate_implementation(policy, expected):
    scores = [run_once("Griewank 20%", policy, 5000, seed)["score"][-1] for seed in range(10)]
    assert stats.ttest_1samp(scores, expected).pvalue > 2e-4


def test_reproduce_writes_tables_and_plots_and_resumes(tmp_path):
    words = ["reproduce", "--part", "hotel", "--part", "rastrigin", "--budget", 60, "-o", tmp_path]
    first = reply(*words, "--runs", 2, "--workers", 2, "--json")
    assert len(first) == 4 + 3
    assert "| Hotel, step 0.4 | 2 |" in (tmp_path / "tables.md").read_text(encoding="utf-8")
    assert {path.stem for path in tmp_path.glob("*.png")} == {"hotel", "rastrigin", "sample-size"}
    command(*words, "--runs", 3, "--workers", 1)
    assert len((tmp_path / "runs.jsonl").read_text().strip().splitlines()) == 7 * 5 * 3
