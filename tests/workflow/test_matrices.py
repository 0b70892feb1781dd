"""What the readers of matrices say reaches the terminal."""

from helpers import needs_data, run_hstflow, simulated_frame, snakemake
from labs import enter, offered, own_config


@needs_data
def test_the_workflow_takes_tx2gene_and_prints_advice_to_paste(tmp_path, monkeypatch):
    enter("salmon-transcripts", tmp_path, monkeypatch)
    printed = run_hstflow(
        tmp_path,
        own_config() | {"tx2gene": "tx2gene.tsv", "figures": {"dpi": 50, "formats": ["png"]}},
    )
    assert "None of 400 genes" in printed
    enter("ratios-with-zero-columns", tmp_path, monkeypatch)
    printed = run_hstflow(tmp_path, own_config(), "expression")
    assert offered(printed)[0].startswith('subject_column: "rep"')


def test_faults_in_the_sheet_and_the_header_come_out_together_and_plainly(tmp_path):
    frame = simulated_frame(200)[0]
    frame.set_axis(list("abcdefghijkl"), axis=1).to_csv(tmp_path / "m.csv")
    rows = [f"{name},{['0h', '2h', 'late', '24h'][i // 3]}" for i, name in enumerate(frame)]
    (tmp_path / "s.csv").write_text("\n".join(["sample,time", *rows]))
    printed = snakemake(tmp_path, config={"samples": "s.csv", "matrix": "m.csv"}, ok=False)
    for part in ("time_order: [", "The sheet has:  's00'", "The matrix has: 'a'"):
        assert printed.count(part) == 1
    assert "File " not in printed
