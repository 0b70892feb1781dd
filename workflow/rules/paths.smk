# Where outputs go, and how `snakemake --report` shows them.
from pathlib import Path


def here(path):
    """Steps keep records beside their outputs, so a default storage provider is not used."""
    return local(path) if workflow.storage_settings.default_storage_provider else path


def result(name):
    return here(f"results/{name}")


def in_report(name, caption, category, label):
    labels = {"result": label} | ({"course": "{arm}"} if "{arm}" in name else {})
    caption = f"../report/{caption}.rst"
    return report(result(name), caption=caption, category=category, labels=labels)


def figure(name, category, folder=None):
    path = f"{folder}/{name}" if folder else f"{ARM}figures/{name}"
    others = [result(f"{path}.{ending}") for ending in PLAN.formats[1:]]
    return [in_report(f"{path}.png", name, category, name), *others]


def table(path, category):
    name = Path(path).name
    return in_report(f"{path}.tsv", f"{name}_table", category, f"{name}.tsv")
