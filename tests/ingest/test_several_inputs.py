import pytest
from click.testing import CliRunner

from unswath.cli import main
from unswath.errors import NoMeasurementsError, UnswathError
from unswath.ingest import open_swaths

from .writers import cf_dataset


@pytest.fixture
def folder(orbit, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = cf_dataset(orbit)
    data.assign(tb_19v=data.tb_37v).to_netcdf("a.nc")
    data.to_netcdf("b[1].nc")
    data.assign(tb_37v=data.tb_37v * 0).to_netcdf("dead.nc4")
    return tmp_path


def opened(source, *channels):
    return [(each.source[-5:], each.channel) for each in open_swaths(source, channels)]


def test_patterns_and_lists(folder):
    a, b = ("a.nc", "37V"), ("1].nc", "37V")
    assert opened("*.nc", "37V") == opened(["a.nc", "*.nc"], "37V") == [a, b]
    assert opened(("b[1].nc", "a.nc"), "37V") == [b, a]
    assert opened("b[1].nc") == opened(folder.glob("b*")) == [b]
    with pytest.raises(UnswathError, match=r"no file matches \*.h5"):
        open_swaths(["a.nc", "*.h5"], ["37V"])
    with pytest.raises(UnswathError, match="empty"):
        open_swaths([])


def test_a_granule_may_lack_a_channel_that_another_has(folder, caplog):
    assert opened("*.nc*", "19V", "37V") == [("a.nc", "19V"), ("a.nc", "37V"), ("1].nc", "37V")]
    assert "dead.nc4: channel 37V has no valid measurements" in caplog.text
    assert [each.channel for each in open_swaths("*.nc", ["19V"])[0].siblings] == ["37V"]
    with pytest.raises(UnswathError, match="no channel '22V'"):
        open_swaths("*.nc", ["22V", "37V"])
    with pytest.raises(NoMeasurementsError):
        open_swaths("*.nc4", ["37V"])


def test_info_goes_on_past_a_bad_file(folder):
    said = CliRunner().invoke(main, ["info", "a.nc", "absent.nc", "b[1].nc"])
    assert (said.exit_code, said.stderr) == (1, "Error: absent.nc: no such file.\n")
    assert "a.nc" in said.stdout and "\n\nfile         b[1].nc" in said.stdout
    assert CliRunner().invoke(main, ["info", "a.nc", "b[1].nc"]).exit_code == 0
