import pytest

from ramplab import case_from_tables, write_case
from ramplab.cases.lint import likely_slips
from ramplab.cli import main
from support.case_files import every_table, load, save

FLEET = "unit,price,min_mw,max_mw,ramp,initial_mw\n"


def check(source, capsys):
    with pytest.raises(SystemExit) as stopped:
        main(["check", str(source)])
    return stopped.value.code, *capsys.readouterr()


def test_a_sound_case_has_no_slips(tmp_path):
    assert likely_slips(load(tmp_path, units=FLEET + "A,20,0,125,4,80\nB,45,0,50,1,\n")) == []


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"units": FLEET + "A,20,0,125,240,\nB,45,0,50,60,\n"}, "ramp rates look hourly"),
        ({"units": FLEET + "A,20,0,115,1,\n"}, "above capacity in 1 interval, by up to 5 MW at interval 3"),
        ({"units": FLEET + "A,20,0,125,4,10\n"}, "far from the first demand, 100 MW"),
        ({"units": FLEET + "A,20,105,125,4,\n"}, "Minimum outputs are above demand"),
        ({"units": FLEET + "A,20,0,125,0,\n"}, "can never move"),
        ({"demand": "interval,demand_mw\n1,0.1\n"}, "GW"),
        (
            {"demand": "interval,demand_mw,forecast_mw\n1,100,\n2,100,0\n"},
            "0 MW against 100 MW at interval 2",
        ),
        ({"demand": "time,demand_mw\n2024-01-01 12:00,99\n2024-01-01 24:00,99\n"}, "time_ending"),
        ({"reserves": "reserve,requirement_mw\nspin,5\n"}, "only 0 MW is offered"),
    ],
)
def test_slips(tmp_path, tables, message):
    (slip,) = likely_slips(load(tmp_path, **tables))
    assert message in slip


def test_the_summary_goes_out_and_slips_go_to_errors(tmp_path, capsys):
    status, out, errors = check(write_case(case_from_tables(**every_table()), tmp_path / "a.xlsx"), capsys)
    assert status == 0
    assert "2 generators, 1 load, 1 storage unit" in out
    assert "3 buses, 3 branches, 1 contingency" in out
    assert "warning: Demand is above capacity" in errors


def test_a_bad_case_exits_2(tmp_path, capsys):
    status, out, errors = check(save(tmp_path, units="unit,price,max_mw\nA,\x1b[31m,y\n"), capsys)
    assert (status, out, errors.count("error: ")) == (2, "", 2)
    assert "\x1b" not in errors


def test_a_cases_options_are_checked(tmp_path, capsys):
    status, _, errors = check(save(tmp_path, "[options]\nmio.horizen = 3"), capsys)
    assert status == 2
    assert "horizon" in errors


def test_a_study(tmp_path, capsys):
    save(tmp_path / "small")
    study = tmp_path / "study.toml"
    study.write_text('case = "small"\nmethods = ["12x", "1x"]\n[sweep]\n"mio.horizon" = [2, 3]\n')
    status, out, _ = check(study, capsys)
    assert status == 0
    assert "2, over mio.horizon" in out
    study.write_text('case = "small"\nmethods = ["12y"]\n')
    assert check(study, capsys)[0] == 2
