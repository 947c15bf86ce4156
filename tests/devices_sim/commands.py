import json

from click.testing import CliRunner

from devices_sim.cli import main


def sim(*arguments, **options):
    return CliRunner().invoke(main, [str(a) for a in arguments], catch_exceptions=False, **options)


def captured(*arguments):
    result = sim("capture", *arguments)
    assert result.exit_code == 0, result.output
    return [json.loads(line) for line in result.stdout.splitlines()]
