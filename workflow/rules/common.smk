# What the rules' inputs and params are made of.
from hstflow.driver.records.checksums import checksums
from hstflow.driver.records.fingerprint import fingerprint
from hstflow.driver.records.guard import param_of
from hstflow.driver.records.record import NO_SETTING
from hstflow.driver.records.software import data_files
from hstflow.files import sha256

GUARDED = []


def own(name):
    """An input: the user's files of that name. A module's prefix does not apply to them."""
    return [local(path) for path in PLAN.inputs(name)]


def settings(*keys):
    return PLAN.settings(*keys)


def contents(paths):
    """A param: these files' checksums, whatever their names."""
    return sorted(or_exit(checksums, paths).values())


def installed(package):
    """A param: the contents of a package's data, unless conda provides it."""
    return [] if CONDA else contents(data_files(package))


def recipe(script):
    """A param: the hash of the library code that a script uses and, under conda, its environment."""

    def described(wildcards):
        code = {"code": fingerprint(ROOT / "scripts" / f"{script}.py")}
        if not CONDA:
            return code
        used = environment_of(script)
        code |= {"environment": used.name, "packages": sha256(environment_file(used))}
        return code | (
            {"pin": str(ENVIRONMENTS.pinned_copy(used))} if ENVIRONMENTS.pin(used) else {}
        )

    return described


def if_stale(name):
    """An input, which is empty in a real run. It puts the rule under guard.smk.

    A dry run moves nothing, so a job whose results would be set aside gets a new file here.
    """
    GUARDED.append(name)

    def files(wildcards):
        step, values = getattr(rules, name), dict(wildcards.items())
        # This also makes the job wait for any checkpoint that its params need.
        params = {n: param_of(step, n, values) for n in step.params.keys() if n != NO_SETTING}
        if BUILDING and not DRY_RUN:
            BUILDING.need(params["recipe"]["environment"])
        outputs = {Path(str(path).format(**values)) for path in step.output}
        return [local(str(DRY_RUN_LIST))] if outputs & WOULD_GO else []

    return files
