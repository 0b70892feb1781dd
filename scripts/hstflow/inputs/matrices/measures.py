"""Of the columns that a program writes for each sample, the one that is its value."""

from collections.abc import Sequence

from hstflow.design.records import words_in
from hstflow.wording import key

MIN_SAMPLES = 3
P_VALUE = words_in("p.?val(ue)?s?|padj|fdr|q.?val(ue)?s?|detection")
_SUMMARY = words_in("mean|median|average|avg(?!.signal)|bi.?weight|sd|sem|stdev|standard.deviation")
# Where a table gives several of these for each sample, the earliest is drafted.
_VALUES = (
    *("lfq.intensity", "reporter.intensity.corrected", "avg.signal", "counts?", "ibaq"),
    *("intensity", "tpm", "[fr]pkm", "(chp)?signal", "value"),
)
_ABOUT_A_VALUE = words_in(
    "(stat.|chp)?pairs(.?used)?|se|(std?|standard).?(err(or)?|dev)|(abs.)?calls?|flags?"
    "|log.?ratio(.low|.high)?"
)
_ANY_VALUE = words_in("|".join(_VALUES))


def value_among(measures: Sequence[str]) -> str | None:
    """Given their bare names, as VALUE and ABS_CALL. None if that is not sure."""
    possible = [m for m in measures if not (_ABOUT_A_VALUE.search(m) or P_VALUE.search(m))]
    for value in map(words_in, _VALUES):
        if len(named := list(filter(value.search, possible))) == 1:
            return named[0]
    return possible[0] if len(possible) == 1 else None


def one_measure(header: Sequence[str], columns: list[int]) -> list[int]:
    """Without the means of replicates, and without other measures of the same samples."""
    columns = [i for i in columns if not _SUMMARY.search(header[i])] or columns
    # SE may be a treatment, so it is a standard error only beside its sample's own column.
    samples = {i: key(_ANY_VALUE.sub("", _ABOUT_A_VALUE.sub("", header[i]))) for i in columns}
    about = {i for i in columns if _ABOUT_A_VALUE.search(header[i])}
    described = {samples[i] for i in about}
    others = [i for i in columns if i not in about]
    numbered = {samples[i] for i in others if any(map(str.isdigit, header[i]))}
    if about and numbered <= described <= {samples[i] for i in others}:
        columns = [i for i in others if samples[i] in described]
    for value in map(words_in, _VALUES):
        own = [i for i in columns if value.search(header[i]) and value.sub("", header[i])]
        if len(own) >= MIN_SAMPLES:
            return own
    return columns
