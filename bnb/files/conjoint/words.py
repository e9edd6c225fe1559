"""The words that estimation tools use. Most only raise a doubt, which a flag then settles."""

import re

from bnb.files.reading import headings
from bnb.files.reading.headings import bare, words_of


def _split(text: str) -> tuple[str, ...]:
    return tuple(text.split())


ESTIMATES = _split(
    "estimate estimates value mean coef coeff coefficient coefficients beta est mu effect utility "
    "part_worth partworth"
)
DEVIATIONS = _split(
    "sd s_d sigma std stdev std_dev st_dev std_deviation standard_deviation standard_deviations"
)
# Beside these, a standard deviation is that of a posterior, and not of the customers' tastes.
OF_A_SAMPLER = _split("num_se r_hat rhat n_eff ess_bulk mcse_mean se_mean rel_eff")
DISTRIBUTIONS = {
    **dict.fromkeys(["", "n", "normal", "fixed", "f"], 0),
    **dict.fromkeys(["ln", "lognormal"], 1),
    **dict.fromkeys(["-ln", "-lognormal", "negativelognormal"], -1),
}
OF_NAMES = _split(
    "term parameter parameters param variable variables name attribute level index coefficient"
)
IDS = _split("id respondent resp respnum class segment cluster caseid draw")
CONSTANTS = _split("constant intercept asc const cons")
BASE_LEVEL = _split("base ref reference omitted baseline")  # in place of a number
_FIT_WORDS = _split(
    "rlh fit loglik ll likelihood log root of number pct cert statistic parameters iteration chain "
    "version"
)
_OF_A_WHOLE_FIT = r"ll|llf|log ?lik\w*|likelihood|[acs]*[ab]ic|observations|n? ?obs|deviance"
# What a name that fits no attribute may well be, with the meaning that --rename can give it.
_DOUBTS = {
    ("buying nothing or a constant", "none"): "|".join(
        [*(each.replace("_", " ?") for each in headings.NONE_WORDS), *CONSTANTS, "status ?quo|sq"]
    ),
    ("class membership", "class_constant"): "delta|class|segment|cluster|membership|posterior",
    ("a weight", "class_weight"): "|".join([*headings.WEIGHT_WORDS, r"\w*weights?|sizes|freq\w*"]),
    ("a nest", None): r"nest\w*|iv|logsum|inclusive|dissimilarity|rho",
    ("a scale", None): r"scal\w*|exponent|lambda|mu|theta|tau|gamma|temperature",
}


def says(name: str, pattern: str) -> bool:
    """Whether some whole words of the name fit the pattern."""
    return bool(re.search(rf"\b(?:{pattern})\b", " ".join(words_of(name))))


def is_estimate(label: str) -> bool:
    return bare(label) in ESTIMATES


def is_deviation(label: str) -> bool:
    return bare(label) in DEVIATIONS


def is_of_an_interval(label: str) -> bool:
    return says(label, "conf|ci|cri|interval|hdi|hpd") or bool(
        re.search(r"\b(2|97)[.,]5 ?%", label)
    )


def is_statistic(label: str) -> bool:
    others = r"s e|pvalue|pval|t ?stat|t ?ratio|statistic|stderr|bound|odds|df"
    return (
        headings.is_statistic(label)
        or bare(label) in (*DEVIATIONS, *OF_A_SAMPLER)
        or says(label, others)
        or is_of_an_interval(label)
    )


def is_class(label: str) -> bool:
    return says(label, r"class|segment|seg|cluster|group|type|respondent|resp|draw|lc \d+")


def is_model(label: str) -> bool:
    kinds = r"models?|spec\w*|mnl|mxl|mmnl|rpl|\w*logit|probit|ols|mixed|nested|pooled|wtp"
    return says(label, kinds) or bool(re.search(r"\(\d+\)|^[mM]\d+$|^est\d+$", label))


def is_fit(name: str) -> bool:
    """A figure of the estimation, and no taste."""
    others = r"r 2|r squared|rho (?:2|square\w*)|pseudo|mc ?fadden|chi|df"
    parts = set(words_of(name))
    return bool(parts and parts <= set(_FIT_WORDS)) or says(name, f"{_OF_A_WHOLE_FIT}|{others}")


def is_of_a_whole_fit(name: str) -> bool:
    """A figure that each model has, and a class has not."""
    return says(name, _OF_A_WHOLE_FIT)


def doubt_about(name: str) -> tuple[str, str | None] | None:
    return next((doubt for doubt, pattern in _DOUBTS.items() if says(name, pattern)), None)
