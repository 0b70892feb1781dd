# The config as a plan, and the params that every rule has.
from hstflow.driver.config import refuse_repeated_keys
from hstflow.driver.fingerprint import fingerprint
from hstflow.driver.plan import Plan
from hstflow.driver.run import Run, prepare, share_library
from hstflow.driver.stage import ERROR_MARK
from hstflow.errors import HstflowError
from snakemake.settings.types import DeploymentMethod


def plainly(function, *arguments):
    try:
        return function(*arguments)
    except HstflowError as error:
        # Snakemake would show any exception with lines of its stack.
        sys.exit(f"{ERROR_MARK}{error}")


CONDA = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
CACHING = workflow.workflow_settings.cache is not None
IS_MAIN = Path(workflow.main_snakefile).resolve().parent in (ROOT, ROOT / "workflow")
share_library(ROOT / "scripts", CONDA)
plainly(refuse_repeated_keys, map(Path, workflow.configfiles))
PLAN = plainly(Plan, config, ROOT)
SETTINGS = PLAN.config
DPI = SETTINGS["figures"]["dpi"]
RUN = Run(Path("results"))


def code(script):
    return fingerprint(ROOT / "scripts" / f"{script}.py")


def verbatim(value):
    """Snakemake would read braces in a plain value as wildcards."""
    return lambda wildcards: value
