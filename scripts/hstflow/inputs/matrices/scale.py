"""Recognises what an expression matrix holds, and asks where two scales would fit."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hstflow.errors import HstflowError
from hstflow.inputs.annotation.ids import PROBE_ID, PROBE_SET_ID
from hstflow.model.arrays import Floats, Ints

SCALES = ("auto", "log2", "log10", "ln", "linear", "counts")
IN_LOG2 = {"log2": 1.0, "ratios": 1.0, "log10": math.log2(10), "ln": math.log2(math.e)}
DESCRIPTIONS = {
    "log2": "log2 values",
    "log10": "log10 values",
    "ln": "natural logarithms",
    "ratios": "log ratios, taken to be base 2",
    "linear": "linear values",
    "counts": "RNA-seq counts",
}
LARGEST_LOG2 = 40.0  # no log2 intensity comes near this, and linear data pass it at their top
LARGEST_LOG10 = 12.0
USUAL_TOP_OF_LOG10 = 5.5  # log2 expression tops out at 12 or more
OFFSET_QUANTILE = 0.1
MIN_DISPERSION_OF_COUNTS = 0.4  # variance over mean; Poisson's is 1, and few replicates show less
POISSON_PART = (0.4, 5.0)  # of faint genes' variance, over their mean
LARGEST_USUAL_COUNT = 1e5  # the median gene never has as many reads
MIN_GAP = 20  # counts run down to 1, but a detector's values stop far above 0
MIN_SLOPE_OF_LINEAR = 0.6  # of log error on log level: 1 for linear values, and 0 for logarithms
# Normalised samples agree in level more closely than this, in log2.
SAME_LEVEL = 0.35
_BASE_WORDS = {
    "log10": r"(?i)log(arithm)?[\W_]{0,2}(base.?)?10(?!\d)|base.10.log",
    "ln": r"(?i)natural.log|(?<![a-z])(log.?(base.)?e(?![a-z])|log1p|ln ?\(|ln.transform)",
    "log2": r"(?i)log(arithm)?[\W_]{0,2}(base.?)?2(?!\d)|base.2.log",
}
_BARE_LN = re.compile(r"(?<![A-Za-z])ln(?![A-Za-z])")  # or else a lymph node
_SCALE_WORDS = {
    "log2": r"logcpm|logcounts|rlog|(?<![a-z])(vst|voom|(gc|f)?rma)(?![a-z])",
    "linear": r"(?<![a-z])(tpm|[fr]pkm|cpm|rpm|mas5|(norm|normali[sz]ed).?(counts?)?)(?![a-z])",
    "counts": r"count|htseq|readspergene|numreads",
}
_PROTEINS = re.compile(r"lfq|ibaq|protein.?groups|reporter.intensity", re.I)
_UNIPROT_ID = re.compile(r"(sp\||tr\|)?([OPQ]\d[A-Z\d]{3}|[A-NR-Z](\d[A-Z][A-Z\d]{2}){1,2})\d\b")
_INTENSITIES = re.compile(r"intensit|avg.signal|microarray", re.I)
_PROBE_ID = re.compile(f"{PROBE_SET_ID}|{PROBE_ID}")


@dataclass(frozen=True)
class Scale:
    name: str
    sentence: str  # for the user
    warnings: tuple[str, ...] = ()


def level_range(logs: Floats) -> float:
    """How far the samples' levels differ, by their median ratio over the genes above the floor."""
    logs = logs[np.isfinite(logs).all(axis=1)]
    logs = logs[(logs > logs.min(initial=np.inf)).all(axis=1)]
    if len(logs) == 0:
        return 0.0
    return float(np.ptp(np.median(logs - logs.mean(axis=1, keepdims=True), axis=0)))


def _scale_named_in(titles: Sequence[str]) -> str | None:
    for title in titles:
        for name, words in (_BASE_WORDS | _SCALE_WORDS).items():
            if re.search(words, title, re.I):
                return name
    return None


class Evidence:
    """What a matrix's values and names say of its scale."""

    def __init__(
        self,
        values: Floats,
        time: Ints,
        ids: Sequence[str],
        titles: Sequence[str],
        processing: str | None = None,
    ) -> None:
        """`processing` is GEO's account of the values, if they come from there."""
        # Ratios to time 0 have constant columns there, which say nothing of the scale.
        varies = np.fmax.reduce(values) > np.fmin.reduce(values)
        self.has_ones = bool((np.fmax.reduce(values)[~varies] == 1).any())
        if varies.any():
            values, time = values[:, varies], time[varies]
        self.values = values[np.isfinite(values).all(axis=1)]
        self.time = time
        self.finite = values[np.isfinite(values)]
        self.least, self.top = float(self.finite.min()), float(np.quantile(self.finite, 0.999))
        self.negative = float((self.finite < 0).mean())
        self.positive = self.finite[self.finite > 0]
        is_huge = self.positive.size > 0 and np.median(self.positive) > LARGEST_USUAL_COUNT
        self.of_proteins = any(map(_PROTEINS.search, titles)) or (is_huge and self.mostly_whole)
        of_probes = sum(map(bool, map(_PROBE_ID.fullmatch, ids))) > len(ids) / 2
        self.has_protein_ids = sum(map(bool, map(_UNIPROT_ID.match, ids))) > len(ids) / 2
        says_so = any(map(_INTENSITIES.search, titles))
        self.of_intensities = self.of_proteins or is_huge or of_probes or says_so
        self.named = _scale_named_in(titles)
        self.from_geo = processing is not None
        # The bases of logarithms that the file speaks of. With several, the run must ask.
        account = " ".join([*titles, processing or ""])
        self.bases = [name for name, words in _BASE_WORDS.items() if re.search(words, account)]
        if not self.bases and _BARE_LN.search(account):
            self.bases = ["ln", "log2"]

    @property
    def span(self) -> str:
        return f"they run from {self.least:.4g} to {self.finite.max():.4g}"

    def share_of_multiples(self, step: float, offset: float = 0.0) -> float:
        """Among the positive values."""
        steps = (self.positive - offset) / step
        if steps.size == 0:
            return 0.0
        return float(np.isclose(steps, np.round(steps), rtol=0, atol=1e-6).mean())

    @property
    def mostly_whole(self) -> bool:
        """Estimated counts have fractions, but far more whole numbers than rounding gives."""
        whole = self.share_of_multiples(1)
        return whole > 0.1 and whole > 3 * self.share_of_multiples(1, 0.3)

    @property
    def are_signed_folds(self) -> bool:
        sizes = np.abs(self.finite)
        return bool(self.negative > 0.1 and sizes.min() >= 1 and np.median(sizes) < 3)

    @property
    def per_million(self) -> bool:
        return bool(np.allclose(self.values.sum(axis=0), 1e6, rtol=0.01))

    def _noise(self) -> tuple[Floats, Floats]:
        """Each positive gene's mean, and its variance among replicates at one depth."""
        values = self.values[self.values.mean(axis=1) > 0]
        depth = np.maximum(values.sum(axis=0), 1e-300)
        values = values * depth.mean() / depth
        times = [t for t in np.unique(self.time) if (self.time == t).sum() > 1]
        variances = [values[:, self.time == t].var(axis=1, ddof=1) for t in times]
        if not times:  # neighbouring times stand in for replicates
            variances = [(np.diff(values, axis=1) ** 2).mean(axis=1) / 2]
        return values.mean(axis=1), np.mean(variances, axis=0)

    @property
    def noisy_as_counts(self) -> bool:
        """Counts have at least Poisson noise, and the faint ones little more. FPKM has far less."""
        means, variances = self._noise()
        if len(means) < 20:
            return False
        faint = means <= np.quantile(means, 0.2)
        return bool(np.median((variances / means)[faint]) > MIN_DISPERSION_OF_COUNTS)

    @property
    def has_poisson_noise(self) -> bool:
        """Whether faint genes are noisier than bright ones by about what counting adds."""
        means, variances = self._noise()
        if len(means) < 20:
            return False
        faint, bright = means <= np.quantile(means, 0.2), means >= np.median(means)
        squared_cv = np.median((variances / means**2)[bright])
        added = np.median((variances / means - squared_cv * means)[faint])
        return bool(POISSON_PART[0] < added < POISSON_PART[1])

    def zeros_are_missing(self, in_logs: bool = False) -> bool:
        """A measured zero has replicates near the floor. One for "not measured" has any."""
        mates = []
        for cell in np.unique(self.time):
            own = self.values[:, self.time == cell]
            mates.append(own[(own == 0).any(axis=1)[:, None] & (own > 0)])
        beside, positive = np.concatenate(mates), self.positive
        if self.least < 0 or len(beside) < 10:
            return bool(self.of_proteins and self.least == 0 and not in_logs)
        if in_logs:
            beside, positive = np.exp2(beside), np.exp2(positive)
        floor, low, high = np.quantile(positive, [0.001, 0.1, 0.75])
        is_far = floor > MIN_GAP and (self.of_proteins or (beside > 2 * low).mean() > 0.1)
        return bool(is_far or (beside > high).mean() > 0.1)

    @property
    def noise_grows_with_level(self) -> bool:
        """On a linear scale, noise grows about as the level does. On a log scale it does not."""
        means, variances = self._noise()
        upper = (means >= np.median(means)) & (variances > 0) if len(means) else means > 0
        if upper.sum() < 50 or np.ptp(np.quantile(np.log2(means[upper]), [0.05, 0.95])) < 1:
            return False
        slope = np.polyfit(np.log(means[upper]), np.log(variances[upper]) / 2, 1)[0]
        return bool(slope > MIN_SLOPE_OF_LINEAR)

    @property
    def noise_falls_with_level(self) -> bool:
        """By three standard errors of their correlation."""
        if len(self.values) < 20 or self.least <= 0:
            return False
        ranks = np.argsort(np.argsort(self._noise()))
        return bool(np.corrcoef(ranks[0], ranks[1])[0, 1] < -3 / math.sqrt(len(self.values)))

    @property
    def levels_differ(self) -> bool:
        return level_range(np.log2(self.values[(self.values > 0).all(axis=1)])) > SAME_LEVEL


def _large_values(seen: Evidence) -> list[str]:
    """Counts need evidence: a name, whole numbers, or the noise of counting."""
    if seen.least < 0 or (seen.of_intensities and seen.named != "counts"):
        return ["linear"]
    if seen.per_million or seen.named == "linear":
        is_raw = seen.share_of_multiples(1) == 1 and seen.least == 0 and seen.noisy_as_counts
        return ["counts"] if is_raw else ["linear"]
    if seen.named == "counts":
        return ["counts"]
    if seen.mostly_whole:
        has_gap = np.quantile(seen.positive, 0.001) > MIN_GAP
        return ["linear", "counts"] if has_gap and seen.zeros_are_missing() else ["counts"]
    if not seen.levels_differ:  # normalising would change little
        return ["linear"]
    return ["counts"] if seen.has_poisson_noise else ["counts", "linear"]


def _small_values(seen: Evidence) -> list[str]:
    if seen.has_ones:  # ratios to time 0, not logged
        return ["linear"]
    bases = [base for base in seen.bases if _possible(base, seen)]
    if bases not in ([], ["log2"]):
        return bases
    if seen.negative > 0.25 and abs(np.median(seen.finite)) < 1:
        # Agilent's software, behind many of GEO's ratios, writes them in base 10.
        return ["log2", "log10", "ln"] if seen.from_geo and not bases else ["ratios"]
    if bases or seen.named == "log2":
        return ["log2"]
    if seen.least >= 0:
        lower, upper = np.quantile(seen.finite, [0.25, 0.75])
        if seen.least == 0 and seen.share_of_multiples(1) == 1:
            return ["counts", "log2"]
        if 0.5 < lower <= upper < 2:  # ratios, centred on 1
            return ["linear", "log2", "log10"]
        if seen.noise_grows_with_level:
            return ["linear", "log2"]
    return ["log10", "log2", "ln"] if seen.top <= USUAL_TOP_OF_LOG10 else ["log2"]


def _possible(scale: str, seen: Evidence) -> bool:
    large = seen.top > LARGEST_LOG2
    return {
        "log2": not large,
        "log10": seen.top <= LARGEST_LOG10,
        "ln": seen.top <= LARGEST_LOG2 / IN_LOG2["ln"],
        "linear": large or seen.negative < 0.25,
        "counts": seen.least >= 0 and (large or seen.mostly_whole),
    }[scale]


def choose_scale(seen: Evidence, setting: str, source: object) -> Scale:
    if setting not in SCALES:
        raise HstflowError(f"scale is {setting!r}. Use one of: {', '.join(SCALES)}.")
    large = seen.top > LARGEST_LOG2
    fitting = _large_values(seen) if large else _small_values(seen)
    fitting = [name for name in fitting if name == "ratios" or _possible(name, seen)] or fitting
    if setting == "auto" and seen.are_signed_folds:
        raise HstflowError(
            f"{source}: no value lies between -1 and 1, so these look like signed fold changes, in "
            "which -2 means a half. Give log2 ratios: the sign times log2 of the size."
        )
    takes_logs = (fitting[0] if setting == "auto" else setting) in IN_LOG2
    if takes_logs and not large and np.abs(seen.finite).max() > 25 * LARGEST_LOG2:
        raise HstflowError(
            f"{source}: most values look like logarithms, but {seen.span}. Replace codes for "
            "missing values, such as -9999, with empty cells."
        )
    if setting == "auto":
        if len(fitting) > 1:
            choices = " or ".join(DESCRIPTIONS[name] for name in fitting)
            lines = "".join(f"\n    scale: {name}" for name in fitting)
            raise HstflowError(
                f"{source}: the values could be {choices} ({seen.span}), and the answer depends "
                f"on which. Add the right line to the config; the first is the likeliest:{lines}"
            )
        return Scale(fitting[0], f"recognised as {DESCRIPTIONS[fitting[0]]} ({seen.span})")
    look = f"the values look like {DESCRIPTIONS[fitting[0]]} ({seen.span})"
    if not _possible(setting, seen):
        raise HstflowError(
            f"{source}: scale is {setting}, but {look}. Correct scale, or remove it."
        )
    name = "ratios" if (setting, fitting) == ("log2", ["ratios"]) else setting
    sentence = f"declared as {DESCRIPTIONS[name]} ({seen.span})"
    if setting in _BASE_WORDS and seen.bases == fitting != [setting] and not fitting[1:]:
        return Scale(
            name, sentence, (f"scale is {setting}, but the file says {fitting[0]}. Check which.",)
        )
    if setting == "linear" and fitting == ["log2"]:
        return Scale(name, sentence, (f"scale is linear, but {look}. If they are, remove scale.",))
    return Scale(name, sentence)


def log_linear(values: Floats) -> tuple[Floats, str]:
    """Zeros need an offset. A low quantile damps noise at the detection floor in any unit."""
    if not (values <= 0).any():
        return np.log2(values), "replaced by log2(value), and not normalised"
    offset = float(f"{np.quantile(values[values > 0], OFFSET_QUANTILE):.2g}")
    done = f"replaced by log2(value + {offset:g}), and not normalised"
    if negative := int((values < 0).sum()):
        done += f"; {negative:,} negative values were first set to 0"
    return np.log2(np.maximum(values, 0) + offset), done
