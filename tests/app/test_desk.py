from pathlib import Path

from spicecv.app.desk import Desk

TRANSISTOR = Path(__file__).parents[2] / "optim/transistor"


class Idle:
    def submit(self, run):
        run.status = "done"


def test_a_drop_after_a_run_is_the_next_device_in_whatever_order_its_files_come():
    desk = Desk(Idle())
    desk.open_example("thin-film")
    desk.run()
    desk.add("a.csv", (TRANSISTOR / "idvg.csv").read_bytes())
    desk.add("b.csv", (TRANSISTOR / "cv.csv").read_bytes())
    assert (desk.draft.uses, desk.draft.options) == ({"a.csv": "idvg", "b.csv": "cv"}, {})
    desk.reopen(0)
    assert desk.draft.options["width"] == "300um"


def test_a_job_files_options_fill_the_fields():
    desk = Desk(Idle())
    desk.add("job.toml", b'cv = "in/b.csv"\nbias_range = [0.5, 1]\nrsd = 10\ncolumns = { vg = 1 }\n')
    desk.add("b.csv", (TRANSISTOR / "cv.csv").read_bytes())
    shown = desk.preview()
    assert (shown["job"], shown["problems"]) == ("reconstruct", {})
    assert shown["readings"][0]["about"].endswith("122 readings, of which 80 left out")
