import click
from click.testing import CliRunner

from wearwatch.cli.table_options import table_options
from wearwatch.readers.format import TableFormat


def invoke(*arguments):
    @click.command()
    @table_options
    @click.argument("name")
    def command(name, table_format):
        click.echo(f"{name} {table_format}")

    return CliRunner().invoke(command, ["log.csv", *arguments])


def test_the_flags_arrive_as_one_format():
    assert invoke().output.strip() == f"log.csv {TableFormat()}"
    expected = TableFormat(decimal="comma", skip_lines=2, header=False, date_order="dmy")
    given = invoke("--decimal", "comma", "--skip-lines", "2", "--no-header", "--date-order", "dmy")
    assert given.output.strip() == f"log.csv {expected}"


def test_a_bad_value_names_its_flag():
    result = invoke("--time-format", "dd.mm")
    assert result.exit_code == 2
    assert "--time-format" in result.output
