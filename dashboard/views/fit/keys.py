"""The Fit tab's part of the state. All of it stays in the browser tab."""

from dashboard.state.keys import Group, Text, union

FILE, FILE_NAME = Text("_fit.file"), Text("_fit.name")
STAMP = Text("_fit.stamp")  # stands for the file where it is watched, as comparing a megabyte would show
CREDIT = Text("_fit.credit", depends_on=[FILE])
READING = Group("_fit.read", depends_on=[FILE])
COLUMNS, SUMS = Group("_fit.column", depends_on=[FILE]), Group("_fit.sum", depends_on=[FILE])

FREE, LOW, HIGH = Group("_fit.free"), Group("_fit.low"), Group("_fit.high")
# By the name of the field in FitSettings.
SETTINGS = {
    **{name: Text(f"_fit.{name}") for name in ("loss", "scale")},
    **{name: Text(f"_fit.{name}", depends_on=[FILE]) for name in ("first_time", "interval", "counts", "time_unit")},
}

PROBLEM, PROGRESS, RUNNING = (Text(f"_fit.{name}", depends_on=[FILE]) for name in ("problem", "progress", "running"))

TABLE = FILE | READING
CHOICES = union([COLUMNS, SUMS, FREE, LOW, HIGH, *SETTINGS.values()])
