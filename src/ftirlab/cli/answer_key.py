import click

from ftirlab.cli.output import Output, reporting


@click.command("answer-key")
@click.option(
    "--guide", default="ammonia", metavar="FILE", help="Your copy of the guided practical."
)
@click.option("--bench", default="simulated", metavar="BENCH", help="If the students use another.")
@click.option("--seed", type=click.IntRange(min=0), help="Instead of the seed in the guide.")
@click.option("--groups", type=click.IntRange(1, 999), default=8, help="How many. Default: 8.")
@reporting
def command(output: Output, guide: str, bench: str, seed: int | None, groups: int) -> None:
    """Print each group's hidden unknowns in the simulated practical."""
    from ftirlab.bench.description import BenchDescription
    from ftirlab.core.shipped import locate
    from ftirlab.experiment.guide import Guide, answer_key

    practical, description = Guide.load(guide), BenchDescription.load(bench)
    keys = [
        {"group": group, **answer_key(practical.bench_for(description, group, seed))}
        for group in range(1, groups + 1)
    ]
    surfaces = list(keys[0]["surfaces"])
    rows = [
        [
            key["group"],
            *(f"{key['surfaces'][name]:.2f}" for name in surfaces),
            *(f"{key[name]:.0f}" for name in ("column", "mole_fraction")),
            f"{key['gas_temperature']:.2f}",
            f"{key['outdoors']['sand']:.2f}",
        ]
        for key in keys
    ]
    others = ("NH3 (ppm m)", "NH3 (ppm)", "Gas (K)", "Sand (K)")
    output.table(["Group", *(f"{name} (K)" for name in surfaces), *others], rows)
    path = locate("guides", guide)
    output.say(f"\nThe guide is {path}")
    output.finish({"file": path, "groups": keys})
