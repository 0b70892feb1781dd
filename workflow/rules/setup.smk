# The config as a plan, and what this run of Snakemake was asked for.
from importlib.metadata import version

from hstflow.driver.config import refuse_repeated_keys
from hstflow.driver.plan import LOOK_KEYS, SELECTION_KEYS, STUDY_KEYS, Plan
from hstflow.driver.run import Run, share_library
from hstflow.driver.stage import ERROR_MARK, plain_message
from packaging.version import Version
from snakemake.settings.types import DeploymentMethod


def or_exit(function, *arguments):
    try:
        return function(*arguments)
    except Exception as error:
        if not (message := plain_message(error)):
            raise
        # Snakemake would show any exception with lines of its stack.
        sys.exit(f"{ERROR_MARK}{message}")


DEPLOYMENT = workflow.deployment_settings
CONDA = DeploymentMethod.CONDA in DEPLOYMENT.deployment_method
IN_CONTAINER = DeploymentMethod.APPTAINER in DEPLOYMENT.deployment_method
CONDA_PREFIX = Path(DEPLOYMENT.conda_prefix or ".snakemake/conda").resolve()
CACHING = workflow.workflow_settings.cache is not None
DRY_RUN = workflow.output_settings.dryrun
IS_MAIN = Path(workflow.main_snakefile).resolve().parent in (ROOT, ROOT / "workflow")
if CACHING and Version(version("snakemake")) < Version("9.20"):
    sys.exit(
        f"{ERROR_MARK}--cache needs Snakemake 9.20 or later, since earlier ones cannot cache "
        "RMA's two outputs. Upgrade Snakemake, or leave --cache out."
    )
share_library(ROOT / "scripts", CONDA)
or_exit(refuse_repeated_keys, map(Path, workflow.configfiles))
HOME = Path(rules.all.input[0]).parents[1]  # the working folder, or a module's prefix
PLAN = or_exit(Plan, config, ROOT, HOME, not IS_MAIN)
SETTINGS = PLAN.config
RUN = Run(PLAN, CONDA)
