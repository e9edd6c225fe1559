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
# Beside these, a standard deviation is that of a posterior, and not of the customers' tastes.
OF_A_SAMPLER = _split(
    "num_se r_hat rhat n_eff ess_bulk mcse_mean se_mean rel_eff naive_se mc_error"
)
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
_FIT_WORDS = _split(
    "rlh fit loglik ll likelihood log root of number pct cert statistic parameters iteration chain "
    "version"
)
# The rest are patterns for `says`.
BASE_LEVEL = "base|ref|reference|omitted|baseline"  # in place of a number
ERRORS = "se|s e|err|error|stderr"
SPREAD = r"sds?|s d|sigma|st ?d? ?dev\w*|deviations?|spread|heterogeneity"
SUMMARIES = "totals?|overall|average|avg|mean|median|sum"
COUNTS = "n|size|count|cases|individuals|respondents|sample"
OF_MODELS = r"[acs]*[ab]ic"
FITS = (
    rf"{OF_MODELS}|ll|llf|log ?lik\w*|likelihood|observations|n? ?obs|deviance|r 2|r squared|"
    r"rho (?:2|square\w*)|pseudo|mc ?fadden|chi|df"
)
MEMBERSHIP = (
    r"membership|for classes|allocation|share \d+|(?:class|segment) (?:prob|assign|share|size)\w*"
)
_TESTS = r"pvalue|pval|t ?stat|t ?ratio|statistic|bound|odds ratio|df"

Doubt = tuple[str, str | None]  # what a name may be, and the meaning that --rename can give it
_NOTHING = [each.replace("_", " ?") for each in headings.NONE_WORDS]
_DOUBTS: dict[Doubt, str] = {
    ("buying nothing or a constant", "none"): "|".join(
        [*_NOTHING, *CONSTANTS, r"not buy|status ?quo|^sq$|^alt\w* \d+$"]
    ),
    ("class membership", None): "class|segment|cluster|membership|posterior",
    ("a nest", None): r"nests?|nesting|log ?sum|inclusive|dissimilarity",
    ("a scale", None): r"scal(?:e\w*|ing)|exponent",
    ("an interaction", None): "interaction",
}
# Brands have such names too, but their worths are seldom all positive.
_IF_POSITIVE: dict[Doubt, str] = {
    ("a weight", "class_weight"): "|".join(
        [*headings.WEIGHT_WORDS, COUNTS, r"\w*weights?|sizes|freq\w*|pop|population|households"]
    ),
    ("a nest", None): "iv|rho",
    ("a scale", None): "lambda|mu|theta|tau|gamma|phi|kappa|temperature",
}


def says(name: str, pattern: str) -> bool:
    """Whether some whole words of the name fit the pattern."""
    return bool(re.search(rf"\b(?:{pattern})\b", " ".join(words_of(name))))


def is_estimate(label: str) -> bool:
    return bare(label) in ESTIMATES


def is_deviation(label: str) -> bool:
    """But not the error of one, as in 'SE (SD)'."""
    main = bare(label)
    return main == "std" or (says(main, SPREAD) and not says(main, f"{ERRORS}|{_TESTS}|t|z|p|ci"))


def is_of_an_interval(label: str) -> bool:
    return says(label, "conf|ci|cri|interval|hdi|hpd") or bool(
        re.search(r"\b(2|97)[.,]5 ?%", label)
    )


def is_statistic(label: str) -> bool:
    is_named = bare(label) in OF_A_SAMPLER or says(label, f"{ERRORS}|{_TESTS}")
    return (
        is_named or headings.is_statistic(label) or is_deviation(label) or is_of_an_interval(label)
    )


def is_class(label: str) -> bool:
    return says(label, r"class|segment|seg|cluster|group|type|respondent|resp|draw|lc \d+")


def is_model(label: str) -> bool:
    """Also if it is repeated, and so has been given a number."""
    kinds = r"models?|spec|specification|mnl|mxl|mmnl|rpl|\w*logit|probit|ols|pooled|m?wtp"
    return says(label, kinds) or bool(re.search(r" #\d+$", label))


def may_be_model(label: str) -> bool:
    kinds = r"(?:m|mod|fit|est|run) \d+|mixed|nested|base|baseline|full|aggregate|hb|start|final|"
    kinds += (
        r"main|robust\w*|conditional|latent|gmm|sls|mle?|bayes\w*|true|estimated|prior|posterior"
    )
    return says(label, kinds) or bool(re.search(r"^\(\d+\)|\(\(\d+\)\)", label))


def is_fit(name: str) -> bool:
    """A figure of the estimation, and no taste."""
    parts = set(words_of(name))
    return bool(parts and parts <= set(_FIT_WORDS)) or says(name, FITS)


def doubt_about(name: str, is_positive: bool = True) -> Doubt | None:
    doubts = [*(_IF_POSITIVE.items() if is_positive else ()), *_DOUBTS.items()]
    fitting = [doubt for doubt, pattern in doubts if says(name, pattern)]
    return min(fitting, key=lambda doubt: doubt[0] == "a scale", default=None)


def refusal(name: str, doubt: Doubt) -> str:
    what, meaning = doubt
    flag = f"--rename '{name}={meaning}'" if meaning else f"--utility with b[{name!r}]"
    is_beyond_us = not meaning and what in ("a nest", "class membership")
    mend = "that is not supported, but" if is_beyond_us else f"give {flag}, or else"
    return f"{name!r}, which reads as {what}; {mend} --rename '{name}=' solves the model without it"
