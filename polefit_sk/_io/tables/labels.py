"""What a column's heading means."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache, partial
from itertools import pairwise
from typing import NamedTuple

from polefit_sk._conventions import loss
from polefit_sk._conventions.units import Unit, find_unit
from polefit_sk._io.tables import remarks
from polefit_sk._io.tables.remarks import POWER, TIMES

# Sets of value columns that make a spectrum, in order of preference.
VALUE_SETS = {
    "nk": ("n", "k"),
    "eps": ("eps1", "eps2"),
    "eps_tan": ("eps1", "tan_delta"),
    "delta_beta": ("delta", "beta"),
    "n_alpha": ("n", "alpha"),
    "eps_sigma": ("eps1", "sigma"),
    "sheet": ("sheet1", "sheet2"),
    "sigma": ("sigma1", "sigma2"),
    "sheet1": ("sheet1",),
    "n": ("n",),
    "eps1": ("eps1",),
    "k": ("k",),
}
# What a spectrophotometer measures of a film.
FILM_ROLES = ("reflectance", "transmittance", "absorbance")
VALUE_ROLES = frozenset(role for roles in (*VALUE_SETS.values(), FILM_ROLES) for role in roles)
LOSS_ROLES = frozenset(roles[1] for roles in VALUE_SETS.values() if len(roles) == 2)
ERROR_BARS = ("n_std", "k_std")
# The columns that are read beside a value set, by its first role.
COMPANIONS = {"n": ERROR_BARS, "k": ERROR_BARS, "sigma1": ("eps_inf",)}
# The columns of μ have the roles of ε, and these names.
OF_MU = {"eps1": "mu1", "eps2": "mu2", "tan_delta": "tan_delta_mu"}

_LONGEST = 80  # characters in a heading
_MOST_WORDS = 6
# An old Greek code page has its capital ε where the Western one has Å.
_EPSILON = r"(?:(?:rel(?:ative)?)?permittivity|dielectric(?:function|constant)|epsilon|eps|[εåe])"
_INDEX = r"(?:refractiveindex|indexofrefraction|refrindex|refindex|ri)"
_REAL = r"re(?:al)?(?:part(?:of)?)?"
_IMAGINARY = r"im(?:ag(?:inary)?)?(?:part(?:of)?)?"
_BAR = r"(?:std(?:dev|err)?|sd|err(?:or)?|unc(?:ertainty)?|sigma|σ|±)"
_SIGMA = r"(?:sigma|σ|(?:electric(?:al)?|sheet|surface|optical)?cond(?:uctivity)?(?:sigma|σ)?)"
_MU = r"(?:mue?|μ|(?:rel(?:ative)?)?permeability)r?"
_TANGENT = r"(?:(?:losstangent)?tan(?:δ|delta|d)|losstan(?:gent)?|dissipationfactor|df)"
_ANGULAR = r"angularfreq(?:uency)?|omega|ω|w"
# Names are matched in lower case, without spaces, brackets and punctuation.
_QUANTITIES = {
    "wavelength": (
        r"(?:vacuum)?(?:wavelengths?|waveleng?|wavel|wvl|wl|wlen|wellenl.nge|longueurd'onde)λ?"
        r"|lambdas?|lam|λ"
    ),
    "energy": r"(?:photon)?(?:energy|energies?)(?:e|grid)?|e|h[vνω]|ħω",
    "frequency": r"freq(?:s|uency|uencies)?f?|f|nu|ν",
    "wavenumber": r"wavenumbers?|wavn|wn",
    "omega": r"angularfreq(?:uency)?|omega|ω",
    "": r"axis|x|l|w|wave",
}
_NAMES = {
    "axis": "|".join(_QUANTITIES.values()),
    "n": (
        rf"n'?|{_INDEX}n?|{_REAL}(?:n|index|{_INDEX})|(?:n|index|{_INDEX}){_REAL}|nr"
        rf"|ñ|n[+-][ij]\*?k|complex(?:n|index|{_INDEX})"
    ),
    "k": (
        r"k|κ|kappa|n''|ext(?:inction)?(?:coef+(?:icient)?|index)?[kκ]?"
        rf"|{_IMAGINARY}(?:n|index|{_INDEX})|(?:n|index|{_INDEX}){_IMAGINARY}|ni"
    ),
    "eps1": (
        rf"{_EPSILON}(?:1|r?'|r|r?{_REAL})|(?:{_REAL}|complex){_EPSILON}r?|epsilon|eps|ε|dk"
        r"|(?:rel(?:ative)?)?permittivity|dielectric(?:function|constant)"
    ),
    "eps2": rf"{_EPSILON}(?:2|r?''|i|r?{_IMAGINARY})|{_IMAGINARY}{_EPSILON}r?|lossfactor",
    "tan_delta": rf"(?:(?:di)?electric(?:al)?)?{_TANGENT}|{_TANGENT}(?:eps|ε)",
    "eps_inf": rf"{_EPSILON}(?:inf(?:inity)?|∞)",
    "alpha": r"(?:alpha|α)|abs(?:orption)?coef+(?:icient)?(?:alpha|α)?|absorption",
    "sigma": _SIGMA,
    "sigma1": rf"{_SIGMA}(?:1|'|r|{_REAL})|{_REAL}{_SIGMA}",
    "sigma2": rf"{_SIGMA}(?:2|''|i|{_IMAGINARY})|{_IMAGINARY}{_SIGMA}",
    "component": r"xx|yy|zz|xy|yx|yz|zy|zx|xz",
    "mu1": rf"{_MU}(?:1|'|{_REAL})?|{_REAL}{_MU}|ur?'",
    "mu2": rf"{_MU}(?:2|''|i|{_IMAGINARY})|{_IMAGINARY}{_MU}|ur?''",
    "tan_delta_mu": rf"(?:mag(?:netic)?|{_MU}){_TANGENT}|{_TANGENT}(?:m|u|mag(?:netic)?|{_MU})",
    "reflectance": r"r|refl|reflect(?:ance|ivity|ion)r?",
    "transmittance": r"t|trans|transmi(?:ttance|ttivity|ssion|ssivity)t?",
    "absorbance": r"abs|absorbancea?|od|opticaldensity",
    "absorptance": r"absorptance",
    "scattering factor": r"f[12]|f'+",
    "n_std": rf"n{_BAR}|(?:{_BAR}|d|δ)n",
    "k_std": rf"k{_BAR}|(?:{_BAR}|δ)k",
    "beta": r"beta|β",
    # Ellipsometric angles may name their angle of incidence.
    "psi": r"(?:tan)?(?:psi|ψ)(?:\d.*|deg.*|°.*|rad)?",
    "delta": r"(?:cos)?(?:delta|del|δ)(?:[2-8]\d.*|deg.*|°.*|rad)?",
    "skip": r"#|row|index|idx|id|unnamed:?0",
}
_CONDUCTIVITIES = {"sigma": "sheet1", "sigma1": "sheet1", "sigma2": "sheet2"}  # and a sheet's roles
_UNIT_FINDERS = {"alpha": loss.alpha_unit} | dict.fromkeys(_CONDUCTIVITIES, loss.conductivity_unit)
_TEMPERATURE = re.compile(
    r"(?i:(?:\w+ )?temp(?:erature)?(?![a-z]).*)|T\W*(?:in )?(?:K|°? ?C)\W*|T_[KC]|t ?[(\[]k[)\]]"
)
# A length of this name is that of the sample, and no wavelength.
_SIZES = re.compile(r"(?i).*(?:thick|depth|position|distance|radius|diameter|width|height)|[dyz]\b")
_SUPERSCRIPTS = re.compile("[⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹]+")


class Label(NamedTuple):
    """What a column holds. Its value is ``cell * factor + offset``.

    `role` is its quantity and part, such as "eps2", or None if that is unknown. `member` is the
    spectrum that it belongs to: a crystal's axis, "mu", or "" for any of ε. `tag` is a remark such
    as a sample's name, and `fault` says why the column cannot be used.
    """

    role: str | None
    unit: Unit | None = None
    quantity: str = ""
    factor: float = 1.0
    offset: float = 0.0
    tag: str = ""
    fault: str = ""
    lacks_unit: bool = False
    member: str = ""

    @property
    def name(self) -> str:
        """The role, as the user would spell it."""
        return OF_MU[str(self.role)] if self.member == "mu" else str(self.role)

    def may_be_in(self, unit: Unit) -> bool:
        """Say whether an axis of this name can have the unit, as a frequency can have eV."""
        if self.quantity in ("", unit.quantity):
            return True
        return self.quantity not in ("wavelength", "wavenumber") and not unit.is_wavelength


def is_header(labels: Sequence[Label]) -> bool:
    """Say whether labels name an axis and a value."""
    roles = {label.role for label in labels}
    return "axis" in roles and bool(roles & {*VALUE_ROLES, "component"})


def read_labels(headings: Sequence[str]) -> list[Label]:
    """Interpret a header, in which some headings settle what another means."""
    # Beside eps-2, eps-1 is ε₁ and not ε − 1.
    if any(re.fullmatch(rf"{_EPSILON}-2", _plain(heading).lower()) for heading in headings):
        headings = [re.sub(r"^(\w+)-1$", r"\1_1", heading.strip()) for heading in headings]
    # yambo numbers its columns, as in EPS-Im[2].
    headings = [heading.replace(f"[{at}]", "") for at, heading in enumerate(headings, 1)]
    names = {heading.strip().lower() for heading in headings}
    if names >= {"x", "y", "z"}:  # as VASP heads a tensor; alone, x is the axis
        headings = [re.sub(r"(?i)^\s*([xyz])\s*$", r"\1\1", heading) for heading in headings]
    if names & {"e1", "e'"}:
        headings = [re.sub(r"(?i)^\s*[mu]([12]|'+)\s*$", r"mu\1", heading) for heading in headings]
    if any(len(names & {part + axis for axis in "oexyz"}) > 1 for part in "nk"):  # alone, no counts
        headings = [re.sub(r"(?i)^\s*([nk])([oexyz])\s*$", r"\1_\2", each) for each in headings]
    labels = _with_axis_by_unit(headings, [read_label(heading) for heading in headings])
    if any(label.role == "k" for label in labels):  # beside k, dk is no dielectric constant
        for at, heading in enumerate(headings):
            if heading.strip().lower() == "dk":
                labels[at] = Label("k_std")
    if sum(label.name in LOSS_ROLES for label in labels) > 1:  # ε has a loss of its own
        for at, (before, label) in enumerate(pairwise(labels), 1):
            if (before.name, label.name) == ("mu1", "tan_delta"):
                labels[at] = label._replace(member="mu")
    return labels


def _with_axis_by_unit(headings: Sequence[str], labels: list[Label]) -> list[Label]:
    """If no heading names the axis, take one that has its unit in brackets, after any word."""
    roles = {label.role for label in labels}
    if "axis" in roles or not roles & VALUE_ROLES:
        return labels
    for at, heading in enumerate(headings):
        bracket = re.search(r"[(\[][^()\[\]]*[)\]]\s*$", heading)
        is_free = labels[at] == Label(None) and not _SIZES.match(heading)
        if is_free and bracket and (unit := bare_unit(bracket[0])):
            return [*labels[:at], Label("axis", unit), *labels[at + 1 :]]
    return labels


@lru_cache(maxsize=4096)
def read_label(heading: str) -> Label:
    """Interpret one heading, such as ``λ (µm)``, ``cm-1``, ``Re(n)-1`` or ``Film_k``."""
    text = _plain(heading) if len(heading) <= _LONGEST else ""
    if not text:
        return Label(None)
    if _TEMPERATURE.fullmatch(text):
        return Label("condition")
    if role := _role(text):
        return _label(role, text, "")
    # One letter, and Ha or Ry, are more likely the name of some quantity.
    if not re.fullmatch(r"(?i)[a-z]|ha|ry", text) and (unit := bare_unit(text)):
        return Label("axis", unit)
    if label := _arithmetic(text):
        return label

    cuts = [match.start() for match in re.finditer(r"(?<=\S)\s|[_,/.:(\[*×^%-]", text)]
    label = _name_then_remarks(text, cuts)
    if label is None or label.role in FILM_ROLES:  # in T_n, T names a sample
        label = _prefix_then_name(text, cuts) or label
    if label:
        return label
    # A heading such as 1/n or 2k gets a fault, so that no option can have it read as n or k.
    is_of_a_value = any(_role(word) in VALUE_ROLES for word in re.findall(r"[^\W\d_]+", text))
    is_altered = text[0] in "-0123456789" or remarks.alters_values(text)
    return Label(None, fault=_fault(text) if is_of_a_value and is_altered else "")


def _name_then_remarks(text: str, cuts: list[int]) -> Label | None:
    """Read a heading such as ``k (10^-3)``, by the longest known name that it starts with."""
    for cut in reversed(cuts):
        name, rest = text[:cut], text[cut:]
        role = _role(name) if name.count("(") == name.count(")") else None
        if role and role not in ("skip", "component"):
            return _label(role, name, rest)
    return None


def _prefix_then_name(text: str, cuts: list[int]) -> Label | None:
    """Read a heading such as ``Film_k``, which starts with something other than a known name."""
    for cut in cuts:
        before, after = text[:cut], text[cut:]
        # A name without letters is a λ that the file's code page could not hold.
        if not re.search(r"[\w/]", before) and (unit := bare_unit(after.lstrip(" /"))):
            return Label("axis", unit)
        if re.fullmatch(r"\W?[(\[][KN][)\]]", after) and not remarks.is_known(before):
            return Label("condition")  # (K) and (N) are kelvins and newtons here, not k and n
        if after[0] in "_ .:-" and before[-1:].isalnum():
            label = read_label(after[1:])
        elif after[0] == "(" and before.lower().endswith("data"):  # a network analyser's trace
            label = read_label(after)
        else:
            continue
        if label.role in VALUE_ROLES or (label.role == "axis" and label.unit and label.quantity):
            return _tagged(label, f"{before} {label.tag}".strip())
    return None


def _plain(heading: str) -> str:
    text = _SUPERSCRIPTS.sub(lambda match: f"^{match[0]}", heading)
    text = unicodedata.normalize("NFKC", text).strip()
    text = re.sub("[−–]", "-", re.sub("[′’`]", "'", text)).replace('"', "''").replace("ɛ", "ε")
    text = re.sub(r"(?<=[a-zε])\((?:w|ω|omega)\)(?=\)$)", "", text)  # the argument in Im(eps(w))
    text = re.sub(r"(?<!\S)%\s*([RTrt]\w*)", r"\1 (%)", text)
    text = re.sub(r"(?<=')/real$", "", text)  # CST's name for a curve of real numbers
    if len(text) > 2 and text[0] == text[-1] == "'":
        text = text[1:-1]
    return re.sub(r"(?<=[^\d\s])\.\d+$", "", text)  # pandas numbers a repeated heading


def _squeezed(name: str) -> str:
    # A hyphen joins words, but before a digit or an i it is a minus sign.
    return re.sub(r"[\s_.,()\[\]{}<>$\\]|(?<=.)-(?!\s*(?:1|[ij]\*?k)|$)", "", name.lower())


def _role(name: str) -> str | None:
    squeezed = _squeezed(name)
    return next((role for role, names in _NAMES.items() if re.fullmatch(names, squeezed)), None)


def _arithmetic(text: str) -> Label | None:
    """Read a heading that is a formula: ``n-1``, ``1-n``, ``-Im(eps)`` or ``k*1000``."""
    for pattern in (
        rf"(?P<of>.+?)\s*{TIMES}\s*(?P<by>{POWER})",
        rf"(?P<by>{POWER})\s*[×*· ]\s*(?P<of>.+)",
    ):
        if match := re.fullmatch(pattern, text):
            by, inner = remarks.power_of_ten(match["by"]), read_label(match["of"])
            if by > 1 and inner.role in VALUE_ROLES:
                return inner._replace(factor=inner.factor / by)
    if match := re.fullmatch(r"\(?(.+?)\s*-\s*1(?:\.0*)?\)?\s*(\[.*\]|\(.*\))?", text):
        role = _role(match[1])
        if role in ("n", "eps1"):
            return _label(role, match[1], match[2] or "")._replace(offset=1.0)
    match = re.fullmatch(r"\(?1\s*-\s*(.+?)\)?", text)
    if match and (role := _role(match[1])) in ("n", "delta"):
        return Label(role, factor=-1.0, offset=1.0)
    if text[0] == "-" and (role := _role(text[1:])) in ("k", "eps2"):
        return Label(role)  # the author's sign for a loss that is written positive
    return None


def _label(role: str, name: str, rest: str) -> Label:
    if role == "component":
        return _tagged(Label(role), name)
    if of_epsilon := next((own for own in OF_MU if OF_MU[own] == role), None):
        return _label(of_epsilon, name, rest)._replace(member="mu")
    if role == "absorbance" and remarks.read_remarks(rest, loss.alpha_unit).unit:
        role = "alpha"
    if role in _CONDUCTIVITIES and (found := remarks.read_remarks(rest, loss.sheet_unit)).unit:
        return _tagged(Label(_CONDUCTIVITIES[role], factor=found.factor * found.unit), found.tag)
    if role != "axis":
        found = remarks.read_remarks(rest, _UNIT_FINDERS.get(role))
        lacks_unit = role in _UNIT_FINDERS and found.unit is None
        label = Label(role, factor=found.factor * (found.unit or 1.0), lacks_unit=lacks_unit)
        return _tagged(label, found.tag)
    return _axis_label(name, rest)


def _axis_label(name: str, rest: str) -> Label:
    squeezed = _squeezed(name)
    quantity = next(kind for kind, names in _QUANTITIES.items() if re.fullmatch(names, squeezed))
    found = remarks.read_remarks(rest, partial(_axis_unit, quantity))
    unit = found.unit
    if unit and unit.quantity == "frequency" and re.fullmatch(_ANGULAR, squeezed):
        unit = None  # ω in Hz may or may not include 2π
    if re.search(r"[?\ufffd]|[^\x00-\x7fµμÅå°]m", found.tag):
        return Label("axis", None, quantity)  # a unit that its code page could not hold
    label = _tagged(Label("axis", unit, quantity, found.factor), found.tag)
    if not found.tag or (remarks.is_harmless(found.tag) and (unit or found.tag.islower())):
        return label
    if re.search(r"[(\[]", rest):
        return label._replace(fault=_fault(found.tag))
    return Label(None)  # without brackets, this is more likely a title or another quantity


def _axis_unit(quantity: str, text: str) -> Unit | None:
    """Look a unit up; the slash of λ/µm only sets it off, and that of wavenumber/cm divides."""
    if quantity != "wavenumber":
        return find_unit(text.lstrip("/"))
    unit = find_unit(text)
    return None if unit and unit.is_wavelength else unit


def _tagged(label: Label, tag: str) -> Label:
    fault = _fault(tag) if remarks.alters_values(tag) else label.fault
    member = "mu" if label.member == "mu" else remarks.crystal_axis(tag)
    return label._replace(tag=tag, fault=fault, member=member)


def _fault(tag: str) -> str:
    return f"{tag!r} may change what the numbers are"


def bare_unit(text: str) -> Unit | None:
    """Return the unit that a text names, with or without brackets."""
    return find_unit(text.strip(" \t()[]"))


def split_headings(line: str) -> list[str]:
    """Split a header at spaces, keeping together the words of one heading."""
    nested = r"\((?:[^()]|\([^()]*\))*\)"
    pattern = rf"\"[^\"]*\"|\([^()]*\)(?!\S)|\[[^\[\]]*\]|(?:[^\s(\[]|{nested}|\[[^\[\]]*\])+|\S+"
    words = re.findall(pattern, line[: 100 * _LONGEST])
    words = [word[1:-1] if word[0] == word[-1] == '"' else word for word in words]
    headings: list[str] = []
    while words and not (words[0] == "=" and len(headings) > 1):  # a definition may follow
        count = next((n for n in range(_MOST_WORDS, 1, -1) if _is_one_heading(words[:n])), 1)
        if count < len(words) and re.fullmatch(r"\([^()]*\)|\[.*\]", words[count]):
            count += 1  # a unit or a remark, known or not
        headings.append(" ".join(words[:count]))
        words = words[count:]
    return headings


def _is_one_heading(words: Sequence[str]) -> bool:
    label = read_label(" ".join(words))
    if label.role is None or label.tag or label.role in ERROR_BARS:
        return False
    if label.role == "axis" and words[0].lower() == "k":
        return False  # "k eV" is two columns, and not keV
    return not any(word.endswith((")", "]")) for word in words[:-1])  # a bracket ends a heading
