"""Printing tables in Markdown."""


def table(*columns):
    print("\n| " + " | ".join(columns) + " |\n|" + "---|" * len(columns))


def row(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def power(value):
    return f"{value:.1e}".replace("e-0", "e-").replace("1.0e", "1e")
