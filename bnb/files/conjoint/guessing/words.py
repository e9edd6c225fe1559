"""The words that estimation tools use in their headings and names."""

import re
from functools import cache

import numpy as np

from bnb.files.reading import headings
from bnb.files.reading.classes import is_a_whole
from bnb.files.reading.headings import bare, words_of


def _split(text: str) -> tuple[str, ...]:
    return tuple(text.split())


ESTIMATES = _split(
    "estimate estimates value mean coef coeff coefficient coefficients beta est mu effect utility "
    "part_worth partworth estimation coefficient_estimation"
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
    "version estimated"
)
# The rest are patterns for `says`.
BASE_LEVEL = "base|ref|reference|omitted|baseline"  # in place of a number
ERRORS = "se|s e|err|error|stderr"
SPREAD = r"sds?|s d|sigma|st ?d? ?dev\w*|deviations?|spread|heterogeneity"
SUMMARIES = "totals?|overall|average|avg|mean|median|sum"
COUNTS = "n|size|count|cases|individuals|respondents|sample"
OF_MODELS = r"[acs]*[ab]ic|information criterion"
FITS = (
    rf"{OF_MODELS}|ll|llf|log ?lik\w*|likelihood|observations|n? ?obs|deviance|r 2|r squared|"
    r"rho (?:2|square\w*)|pseudo|mc ?fadden|chi|df"
)
MEMBERSHIP = (
    r"membership|for classes|allocation|share \d+|(?:class|segment) (?:prob|assign|share|size)\w*"
    r"|(?<!latent )(?:class|segment\w*) model"
)
PEOPLE = r"users?|customers?|buyers?|shoppers?|spenders?|joes?|owners?|fans?|hunters?|lovers?"
SHARED = "fix|fixed|common|shared"  # the title of the coefficients that hold for every class
_TESTS = r"p ?val(?:ue)?|t ?(?:stat|ratio|rat|test)|statistic|bound|odds ratio|df"
NOTHING = "|".join(
    [*headings.NONE_WORDS, *CONSTANTS, r"not buy|status ?quo|^sq$|^alt\w* \d+$"]
).replace("_", " ?")
SIZES = "|".join([*headings.WEIGHT_WORDS, COUNTS, r"\w*weights?|sizes|freq\w*|pop\w*|households"])
OWN_UTILITY = r"xi|delta|quality|unobserved|fixed effects?|asc|constant|intercept|utility|residual"
# These three are patterns for a name itself.
POOLED = (
    "(all|pooled|aggregate|combined|everyone|population|(total|full|whole)_(sample|market))"
    "(_(respondents|customers|segments|classes|data|model|logit))?"
)
NOT_QUITE_A_DEVIATION = (
    r"(?i)var(iance)?|(sigma|sd)[ _]?(\^?2|²|squared)|(log|ln)[ _(]+(sigma|sd)\)?"
)
OF_AN_ESTIMATE = (
    r"(?i)(?:^|[_. (]+)(?:se|s\.e\.|std[_. ]*err\w*|t_?(?:stat|test)|p_?val\w*|lower|upper)[_. ()]*"
)


@cache
def _whole_words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{pattern})\b")


def says(name: str, pattern: str) -> bool:
    """Return whether some whole words of the name fit the pattern."""
    return bool(_whole_words(pattern).search(" ".join(words_of(name))))


def is_whole(shares: np.ndarray) -> bool:
    """Return whether the numbers are positive, and add up to 1 or 100."""
    return bool(np.all(shares > 0)) and is_a_whole(shares.sum())


def is_estimate(label: str) -> bool:
    """Return whether a heading names the estimates."""
    return bare(label) in ESTIMATES


def is_deviation(label: str) -> bool:
    """Return whether a heading names a standard deviation, and not its error, as 'SE (SD)' does."""
    main = bare(label)
    return main == "std" or (says(main, SPREAD) and not says(main, f"{ERRORS}|{_TESTS}|t|z|p|ci"))


def is_of_an_interval(label: str) -> bool:
    """Return whether a heading names a confidence or credible interval, or one of its ends."""
    return says(label, "conf|ci|cri|interval|hdi|hpd") or bool(
        re.search(r"\b(2|97)[.,]5 ?%", label)
    )


def is_statistic(label: str) -> bool:
    """Return whether a heading names an error, a test, an interval or a summary."""
    is_named = bare(label) in OF_A_SAMPLER or says(label, f"{ERRORS}|{_TESTS}")
    return (
        is_named or headings.is_statistic(label) or is_deviation(label) or is_of_an_interval(label)
    )


def is_class(label: str) -> bool:
    """Return whether a heading has a word such as class or segment."""
    return says(label, r"class|segment|seg|cluster|group|type|respondent|resp|draw|lc \d+")


def is_model(label: str) -> bool:
    """Return whether a heading names a model, or is repeated and so was given a number."""
    kinds = r"models?|spec|specification|mnl|mxl|mmnl|rpl|\w*logit|probit|ols|pooled|m?wtp"
    return says(label, kinds) or bool(re.search(r" #\d+$", label))


def may_be_model(label: str) -> bool:
    """Return whether a heading, such as M1 or base, could name a model as well as a class."""
    kinds = r"(?:m|mod|fit|est|run) \d+|mixed|nested|base|baseline|full|aggregate|hb|start|final|"
    kinds += (
        r"main|robust\w*|conditional|latent|gmm|sls|mle?|bayes\w*|true|estimated|prior|posterior"
    )
    return says(label, kinds) or bool(re.search(r"^\(\d+\)|\(\(\d+\)\)", label))


def is_fit(name: str) -> bool:
    """Return whether a name is that of a figure of the estimation, such as its likelihood."""
    parts = set(words_of(name))
    return bool(parts and parts <= set(_FIT_WORDS)) or says(name, FITS)
