"""The benchmark works, at a size too small to say anything about speed."""

import sys

import pytest

from balancing.gasday import Month
from benchmarks import settle as benchmark
from benchmarks.process import timed
from benchmarks.workload import SHAPES, write_workload
from tests.model import settle as model
from tests.support.agreement import differences
from tests.support.cli import citygate


def test_the_benchmark_times_floor_product_and_model_and_checks_the_amounts(capsys):
    benchmark.main(["--meters", "40", "--runs", "1"])
    report = capsys.readouterr().out.splitlines()
    assert [line[:14].strip() for line in report[2:5]] == ["floor", "product", "Decimal model"]
    assert report[5].startswith("Product and model agree")


def test_a_command_that_fails_gives_no_figure():
    with pytest.raises(SystemExit, match="status 1:\nno such month"):
        timed([sys.executable, "-c", "raise SystemExit('no such month')"])


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_has_ofos_and_a_default_and_settles_with_no_hold(shape, tmp_path):
    folder = write_workload(tmp_path / "input", Month(2026, 3), meters=40, shape=shape)
    expected = model.settle(folder, "2026-03")
    model.write(expected, tmp_path / "model")
    run = citygate("settle", folder, "--month", "2026-03", "--out", tmp_path / "product")
    assert run.status == 0, run.err
    assert differences(tmp_path / "product", tmp_path / "model") == []
    codes = {line[-4] for line in expected.statements + expected.bills}
    assert codes >= {"ofo_noncompliance", "ofo_cashout", "cashout", "nta"}
    assert ("curtailment" in codes) == (shape != "cycle")
    assert len(expected.defaults) == 1
