# Outputs that `snakemake --report` shows.


def in_report(path, caption, category, name):
    labels = {"result": name}
    if "{arm}" in path:
        labels["course"] = "{arm}"
    return report(path, caption=f"../report/{caption}.rst", category=category, labels=labels)


def figure(name, category, folder=f"{ARM}figures"):
    png = in_report(f"results/{folder}/{name}.png", name, category, name)
    return [png, f"results/{folder}/{name}.pdf"]


def table(path, category):
    name = Path(path).name
    return in_report(f"results/{path}.tsv", f"{name}_table", category, f"{name}.tsv")
